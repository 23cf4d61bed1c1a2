"""What the words of a column's title mean, in the languages of the usual exports."""

import re
import unicodedata
from functools import lru_cache

UNKNOWN_WORD = "?"
_WORDS = {
    # Time
    "date": "date dates datum fecha data dato dt timestamp datetime дата 日期 日付",
    "day": "day tag jour dia giorno dag time",
    "week": "week wk cw kw woche kalenderwoche semaine semana settimana vecka uge tydzien неделя "
    "周 週",
    "month": "month monat mois mes mese maand manad miesiac месяц 月 月份",
    "period": "period periode periodo okres период",
    "quarter": "quarter qtr quartal trimestre kwartaal квартал",
    "year": "year yr fy jahr annee ano anno jaar rok год 年",
    "clock": "hour hours hr minute weekday dow shift stunde uhrzeit wochentag heure hora ora uur",
    # Items
    "item": "item sku lineitem",
    "product": "product article part material artikel produkt produit producto articulo prodotto "
    "articolo produto artigo towar товар артикул 商品 产品",
    "barcode": "ean upc gtin asin barcode ref reference referencia referenz",
    "code": "code codigo codice kod cod код 编码 コード",
    "number": "id no nr nbr num number nummer numero key",
    "name": "name description desc title bezeichnung designation libelle nom nombre nome naam "
    "descripcion descrizione descricao omschrijving nazwa 名 名称",
    # Quantities
    "demand": "demand bedarf nachfrage demande demanda domanda vraag спрос 需求 需要",
    "quantity": "quantity quantities qty menge quantite qte cantidad quantita qta quantidade qtd "
    "aantal hoeveelheid antal ilosc количество 数量",
    "units": "units pieces pcs stuck stueck stuckzahl anzahl unites unidades pezzi stuks",
    "sold": "sold ordered usage used consumption issued absatz verbrauch verkauft verkaufte "
    "bestellt bestellte vendu vendue vendus vendues vendida vendidas vendido venduta venduti "
    "verkocht consumo 销量",
    "shipped": "shipped delivered invoiced geliefert gelieferte livree",
    "sales": "sales sale verkauf verkaufs vente ventes venta ventas vendita vendite venda vendas "
    "verkoop продажи 销售 売上",
    "volume": "volume count",
    "order": "order invoice transaction txn posting bestell auftrags rechnungs buchungs beleg "
    "commande facture pedido factura ordine",
    # What a history holds beside its demand
    "money": "price cost costs revenue value turnover profit margin discount tax vat usd eur gbp "
    "chf dollars euro euros preis umsatz wert betrag kosten prix montant valeur precio importe "
    "valor prezzo importo preco prijs omzet cena цена 单价 金额",
    "stock": "stock",
    "level": "hand onhand inventory balance available opening closing remaining reorder safety min "
    "max minimum maximum moq bestand lager existencias inventario giacenza estoque voorraad "
    "остаток 库存 在庫",
    "aside": "forecast forecasted predicted plan planned budget target returned returns received "
    "purchased produced backordered backorder cancelled canceled scrapped cumulative ytd average "
    "avg lead prognose prevision retoure expiry expiration expires expire exp before update "
    "updated modified last first next previous launch added birth export exported printed "
    "ablauf verfalls mhd peremption caducidad vencimiento scadenza",
    "context": "customer client store shop branch warehouse location region country supplier "
    "vendor category group type line zip promo promotion holiday temperature temp index row "
    "kunde kunden filiale cliente tienda magasin",
    "per": "per pro par por",
    "": "of the de du di del da la in total net actual daily weekly monthly iso fiscal calendar "
    "unit start starting end ending beginning commencing",
}
_HEADS = re.compile(r"^(qty|quantity|units|date)|(qty|quantity|units|sold|menge|date|datum)$")
_LONGEST_TITLE = 60


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    parts = unicodedata.normalize("NFKD", text.replace("ł", "l"))
    return "".join(x for x in parts if not unicodedata.combining(x))


_MEANINGS = {unaccented(x): meaning for meaning, words in _WORDS.items() for x in words.split()}


def meanings_of(title: object) -> frozenset[str]:
    """Those of its words, with `UNKNOWN_WORD` for any other. Nothing, for an empty title."""
    return frozenset() if title is None else _of_title(str(title)[:_LONGEST_TITLE])


@lru_cache(4096)
def _of_title(title: str) -> frozenset[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(title)).casefold()
    text = re.sub(r"\bon[\W_]*(order|hand)|\bin[\W_]*transit", "onhand", text.replace("_", " "))
    text = re.sub(r"day\W*of\W*(the\W*)?week", "weekday", re.sub("[$€£¥]", " price ", text))
    text = re.sub(r"\bunit\W*(?=sales|sold)", "units ", text)
    found: set[str] = set()
    for word in re.findall(r"[^\W\d_]+|\d+", text):
        head = _HEADS.search(word)
        found |= _of_compound(word) or {UNKNOWN_WORD, _MEANINGS[head[0]] if head else ""}
    return frozenset(found - {""})


def _of_compound(word: str) -> set[str]:
    """Of words run together, as in unitssold or Artikelnummer. Empty unless all are known."""
    tails: dict[int, set[str]] = {len(word): set()}
    for start in reversed(range(len(word))):
        for end in sorted(tails, reverse=True):
            if word[start:end] in _MEANINGS:
                tails[start] = {_MEANINGS[word[start:end]], *tails[end]}
                break
    return tails.get(0, set())
