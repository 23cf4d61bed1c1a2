"""One warehouse and many retailers, reviewed once in each period."""
