"""The words of headers and units, in English, German, French and Spanish.

All are in lower case and without accents, as `units.tokens` gives them.
"""

from fractions import Fraction
from typing import TypeVar

_Meaning = TypeVar("_Meaning")

# The first spelling of a name is preferred where a list has several.
SPELLINGS = {
    "subsystem": "subsystem, subsystem name, subsystem id, subsys, stage, block, function, "
    "assembly, module, group, position, subassembly, teilsystem, untersystem, baugruppe, funktion, "
    "gruppe, modul, stufe, sous systeme, sous ensemble, ensemble, fonction, groupe, etage, bloc, "
    "subsistema, subconjunto, conjunto, funcion, grupo, modulo, etapa, bloque, system, category",
    "component": "component, component name, component type, part, part name, part type, "
    "type, option, alternative, model, item, name, part number, part no, component id, "
    "description, bauteil, komponente, teil, typ, modell, variante, bezeichnung, benennung, "
    "artikel, artikelnummer, teilenummer, beschreibung, composant, piece, modele, nom, "
    "designation, article, componente, pieza, tipo, modelo, nombre, opcion, articulo, "
    "descripcion, equipment, mpn, manufacturer part number, mfr part number, pn, value, wert, "
    "valeur, valor, product, product name, equipment name, equipment type",
    "references": "references, reference, designator, designators, reference designator, "
    "reference designators, ref des, refs, ref, referenz, referenzen, repere, reperes, "
    "referencia, referencias",
    "dnp": "dnp, dnf, dni, do not populate, do not place, do not fit, not fitted, nicht bestuckt",
    "quantity": "quantity, qty, qnty, qty per, quantity per, qty per assembly, quantity per pcb, "
    "menge, anzahl, stuckzahl, quantite, qte, cantidad, cant",
    "reliability": "reliability, rel, r, component reliability, unit reliability, "
    "survival probability, probability of success, probability of survival, success probability, "
    "zuverlassigkeit, zuverlaessigkeit, uberlebenswahrscheinlichkeit, fiabilite, fiabilidad, "
    "confiabilidad",
    "unreliability": "unreliability, failure probability, probability of failure, "
    "prob of failure, failure prob, pfd, pfd avg, ausfallwahrscheinlichkeit, unzuverlassigkeit, "
    "defiabilite, probabilite de defaillance, probabilite de panne, probabilidad de fallo, "
    "probabilidad de falla",
    "failure rate": "failure rate, rate, lambda, λ, hazard rate, fit, fits, fit rate, fpmh, "
    "failure rates, fail rate, failures, λp, lambda p, λdu, lambda du, fr, afr, "
    "ausfallrate, ausfallraten, "
    "taux de defaillance, taux de panne, tasa de fallo, tasa de fallos, tasa de falla, "
    "tasa de fallas, tasa de averias",
    "mtbf": "mtbf, mttf, mean time between failures, mean time to failure, mtbfs, "
    "mtbcf, mttfd, mean time between critical failures, mean time to dangerous failure, "
    "mean time between failure, mittlere lebensdauer, mittlerer ausfallabstand, "
    "temps moyen entre pannes, temps moyen entre defaillances, tiempo medio entre fallos, "
    "tiempo medio entre fallas",
    "mttr": "mttr, mean time to repair, mean time to restore, repair time, mdt, mean down time, "
    "reparaturzeit, reparaturdauer, mittlere reparaturzeit, temps de reparation, "
    "temps moyen de reparation, tiempo de reparacion, tiempo medio de reparacion",
    "repair rate": "repair rate, μ, mu, reparaturrate, taux de reparation, tasa de reparacion",
    "availability": "availability, avail, verfugbarkeit, verfuegbarkeit, disponibilite, "
    "disponibilidad",
    "unavailability": "unavailability, nichtverfugbarkeit, indisponibilite, indisponibilidad",
    "cost": "cost, costs, unit cost, price, unit price, cost each, price each, cost per unit, "
    "price per unit, component cost, prices, purchase price, standard cost, std cost, preis, "
    "preise, kosten, stuckpreis, stueckpreis, einzelpreis, stuckkosten, cout, couts, prix, "
    "cout unitaire, prix unitaire, coste, costes, costo, precio, precios, coste unitario, "
    "costo unitario, precio unitario, capex, unit capex, capital cost, purchase cost, "
    "acquisition cost, $ per unit, € per unit, £ per unit, usd per unit, "
    "eur per unit, gbp per unit",
    "line total": "line total, ext cost, extended cost, ext price, extended price, total cost, "
    "total price, line cost, gesamtpreis, gesamtkosten, prix total, cout total, precio total, "
    "coste total, costo total",
    "min": "min, minimum, min count, min qty, min quantity, minimum count, minimum quantity, "
    "lower bound, at least, mindestens, mindestanzahl, min anzahl, quantite min, minimo, "
    "cantidad minima",
    "max": "max, maximum, max count, max qty, max quantity, maximum count, maximum quantity, "
    "upper bound, at most, hochstens, hochstanzahl, max anzahl, maximal, quantite max, maximo, "
    "cantidad maxima",
    "required": "required, k, required units, units required, needed, must work, k out of n, "
    "k of n, koon, moon, voting, benotigt, erforderlich, requis, necessaires, requerido, "
    "requeridos, necesarios, min required, minimum required, min units required, "
    "minimum units required, min needed, minimum needed, min running, minimum running, "
    "min operating, minimum operating, min working, minimum working, duty units, units needed, "
    "number required, number needed",
    "max_units": "max units, maximum units, max total, max components, slots",
    "weight": "weight, unit weight, mass, wt, gewicht, masse, poids, peso, masa",
    "volume": "volume, unit volume, volumen",
    "power": "power, leistung, puissance, potencia",
    "unit": "unit, units, uom, unit of measure, einheit, mengeneinheit, unite, unidad, "
    "preiseinheit",
    "currency": "currency, curr, ccy, wahrung, waehrung, devise, monnaie, moneda, divisa",
}
VAGUE = frozenset(["r", "rel", "rate", "lambda", "λ", "fit", "failures", "fr", "μ", "mu"])
"""Names that other quantities bear too, so that only a fitting unit makes them ours."""
NEED_A_TIME = frozenset(["failures", "fr"])
"""Names that are a failure rate only with a unit of time."""
LOOSE_GROUPS = frozenset(["system", "category"])
"""Names of a subsystem that, in a bill of needed parts, only sort the rows."""
ANY_GROUP = frozenset(["group", "gruppe", "groupe", "grupo", "position", *LOOSE_GROUPS])
"""Names of a subsystem that a qualifier turns into something else, as in `Group (hazard)`."""
IMPLIED = {"fit": "fit", "fits": "fit", "fitrate": "fit", "fpmh": "fpmh", "afr": "annual"} | {
    f"{money}perunit": money for money in ("$", "€", "£", "usd", "eur", "gbp")
}
"""Names that are units as well."""
FOR_ONE = ("unit", "each", "stuck", "stueck", "einzel")
"""Stems which say that a price is that of one piece."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _table(*entries: tuple[_Meaning, str]) -> dict[str, _Meaning]:
    return {word: value for value, words in entries for word in words.split()}


PER = _words("/ per pro je par por pour")
FILLERS = _words(
    "in en of de d' the @ at over on for bei uber sur = rated nominal predicted estimated est "
    "typical typ mean average avg assumed specified datasheet vendor calculated constant approx "
    "optional mission net netto list ht decimal fraction probability operating operation "
    "excl incl ex vat tax mwst ttc iva"
)
"""Words that leave a number's meaning as it is."""
SECOND_CHOICES = _words(
    "λdu lambdadu fr mtbcf mttfd meantimebetweencriticalfailures meantimetodangerousfailure "
    "capex unitcapex capitalcost purchasecost acquisitioncost $perunit €perunit £perunit "
    "usdperunit eurperunit gbpperunit minrequired minimumrequired minunitsrequired "
    "minimumunitsrequired minneeded minimumneeded minrunning minimumrunning minoperating "
    "minimumoperating minworking minimumworking dutyunits unitsneeded numberrequired "
    "numberneeded"
)
"""Names that lists often have beside the field's plain name, as `MTBCF` beside `MTBF`.

Such a column is read only where no other gives the field. They are written with no spaces.
"""
NOT_OF_A_PRICE = _words("operating operation mission probability")
"""Fillers that make a cost another one than the price."""
OF_A_COUNT = _words(
    "unit units each ea pc pcs piece pieces item items part component count qty no nos nr number "
    "st stk stuck unite u unidad unidades ud uds pieza of de in optional"
)
"""The only words that may stand beside the name of a count. `Max rated` is no count."""
COUNTED = _words(
    "failure failures f fail fails faults ausfalle ausfall defaillance defaillances panne pannes "
    "fallo fallos falla fallas repairs unit units each ea pc pcs piece pieces item items part "
    "component count qty no nos nr number st stk stuck unite u unidad unidades ud uds pieza"
)
DEMANDS = _words("demand demands anforderung sollicitation demande demanda")
HOURS = _table(
    (Fraction(1, 3600), "s sec secs second seconds"),
    (Fraction(1, 60), "min mins minute minutes minuten minutos"),
    (Fraction(1), "h hr hrs hour hours std stunde stunden heure heures hora horas"),
    (Fraction(24), "d day days tag tage tagen jour jours dia dias"),
    (Fraction(168), "wk wks week weeks woche wochen semaine semaines semana semanas"),
    (Fraction(730), "mo month months monat monate monaten mois mes meses"),
    (Fraction(8760), "y a yr yrs year years annum jahr jahre jahren an ans annee annees ano anos"),
    (Fraction(10**3), "kh khr khrs khours"),
    (Fraction(10**6), "megah mhr mhrs mhours"),
)
SHARES = _table(
    (Fraction(1, 100), "% percent pct prozent pourcent porcentaje"),
    (Fraction(1, 1000), "‰ permille promille"),
    (Fraction(1, 10**6), "ppm"),
    (Fraction(1, 10**9), "ppb"),
)
MULTIPLES = _table(
    (100, "hundred hundreds"),
    (10**3, "k thousand thousands tsd tausend mille millier milliers mil miles"),
    (10**5, "lakh lakhs"),
    (10**6, "million millions mio millionen millon millones"),
    (10**7, "crore crores"),
    (10**9, "billion billions mrd milliarde milliarden milliard milliards"),
)
_CODES = (
    "usd eur gbp chf jpy cny inr cad aud nzd sgd hkd sek nok dkk pln czk huf brl mxn krw rub "
    "zar ars clp cop twd ils aed"
)
MONEY = {code: code.upper() for code in _CODES.split()} | _table(
    *((sign, sign) for sign in ("$", "¥", "kr")),
    ("EUR", "€ euro euros"),
    ("USD", "us$"),
    ("$", "dollar dollars"),
    ("GBP", "£"),
    ("CAD", "c$ ca$"),
    ("AUD", "a$ au$"),
    ("NZD", "nz$"),
    ("HKD", "hk$"),
    ("BRL", "r$"),
    ("INR", "₹"),
    ("KRW", "₩"),
    ("RUB", "₽"),
    ("PLN", "zł"),
    ("CZK", "kc"),
    ("CHF", "fr"),
    ("CNY", "rmb"),
    ("JPY", "yen 円"),
)
STANDS_FOR = {
    "$": _words("USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD"),
    "¥": _words("JPY CNY"),
    "kr": _words("SEK NOK DKK"),
}
MEASURES = {
    word: (kind, word)
    for kind, symbols in {
        "weight": "mg g kg t lb oz",
        "volume": "ml l mm3 cm3 dm3 m3 in3 ft3 gal",
        "power": "mw w kw va kva hp",
        "other": "m mm cm km ft inch mm2 cm2 m2 ft2 °c °f °k ° v mv kv vdc vac ma amp amps ohm "
        "ohms kohm ω mω kω bar psi pa kpa mpa rpm hz khz mhz nm db dbm wh kwh cycle cycles",
    }.items()
    for word in symbols.split()
} | _table(
    (("weight", "kg"), "kgs kilogram kilograms kilogramm"),
    (("weight", "g"), "gram grams gramm"),
    (("weight", "t"), "tonne tonnes megag"),
    (("weight", "lb"), "lbs pounds"),
    (("volume", "l"), "litre litres liter liters litros"),
    (("power", "w"), "watt watts"),
    (("power", "MW"), "megaw"),
    (("other", "m"), "metre metres meter meters metro"),
)
SHORT_FOR = _table(
    (("per", "1e9", "h", ")"), "fit fits"),
    (("per", "1e6", "h", ")"), "fpmh"),
    (("per", "h", ")"), "hourly"),
    (("per", "day", ")"), "daily"),
    (("per", "month", ")"), "monthly"),
    (
        ("per", "year", ")"),
        "annual annualised annualized yearly jahrlich jahrliche annuel annuelle anual",
    ),
    *((("k", code), f"k{code}") for code in _CODES.split()),
    (("k", "eur"), "teur"),
    (("million", "eur"), "meur"),
    (("million", "usd"), "musd"),
)

# Spares. These are written with no spaces.
_COLD = (
    "standby coldstandby standbycold coldspare coldspares coldredundancy standbyredundancy "
    "kaltereserve kaltreserve kalteredundanz secoursfroid secoursafroid redondancepassive "
    "redondancefroide attente enattente espera enespera reservafria reservaenfrio esperaenfrio "
    "redundanciapasiva"
)
STANDBY_HEADERS = _words(f"{_COLD} isstandby instandby standbymode standbytype bereitschaft")
"""Over answers or modes."""
MODE_HEADERS = _words(
    "redundancy redundancytype redundancymode redundancystrategy strategy activestandby "
    "redundanz redundanzart redundanztyp strategie reserve secours redondance typederedondance "
    "redundancia tipoderedundancia estrategia reserva"
)
"""Over modes alone."""
MODES = _table(
    (True, f"{_COLD} cold dutystandby kalt kalte froid froide afroid frio fria enfrio"),
    (False, "active activeredundancy activeparallel parallel hot hotstandby hotspare aktiv aktive "
     "heiss heisse heissereserve actif chaud chaude achaud parallele activo activa caliente "
     "encaliente paralelo"),
)  # fmt: skip
ANSWERS = _table(
    (True, "x y yes true 1 j ja wahr oui vrai si verdadero"),
    (False, "n no false 0 nein falsch non faux falso"),
)
TICKS = frozenset("✓✔☑×")
WARM = ("warm", "lukewarm", "tiede", "secourstiede", "templad", "tibi", "standbywarm")
"""How the words for warm standby begin."""
COLD_STEMS = ("cold", "kalt", "froid", "frio", "fria")
DORMANCY_HEADERS = _words(
    "dormancy dormancyfactor dormancyratio dormantfactor ruhefaktor dormance facteurdedormance "
    "factordelatencia"
)
COMMON_CAUSE_HEADERS = _words(
    "commoncause commoncausefactor commoncausefailure commoncausefailures commoncauseshare "
    "commoncausefraction commoncausebeta commoncausebetafactor commoncauseβ ccf ccffactor ccfbeta "
    "ccfβ ccfbetafactor betafactor βfactor betafaktor βfaktor gemeinsameursache causecommune "
    "facteurbeta causacomun factorbeta"
)
"""A bare `beta` is not among them, since it may be the shape of a Weibull distribution."""
SWITCH_HEADERS = _words(
    "switch switchover switching changeover umschaltung umschalter schalter commutation "
    "commutateur basculement conmutacion conmutador"
)
SWITCH_CHANCE_HEADERS = _words(
    "switchreliability switchingreliability switchoverreliability changeoverreliability "
    "switchprobability switchingprobability switchoverprobability switchsuccess switchchance "
    "switchsuccessprobability switchoversuccess umschaltwahrscheinlichkeit "
    "umschaltzuverlassigkeit fiabiliteducommutateur fiabilitedecommutation "
    "probabilitedecommutation fiabilidaddelconmutador fiabilidaddeconmutacion "
    "probabilidaddeconmutacion"
)
