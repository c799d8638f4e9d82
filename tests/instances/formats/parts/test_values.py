"""What headers and cells mean, apart from how a table is found."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

from instances import InputError
from instances.formats.parts.labels import headers
from instances.formats.parts.values import chances
from instances.formats.parts.values.cells import Cells
from instances.formats.quantities import units
from instances.formats.spreadsheets.sheets import Faulty, Row, Stored
from instances.model import checks
from instances.model.decimals import EXACT, rounded_to

YEAR = Decimal(8760)


class Read:
    """A table whose cells are set off by bars, read as the reader does."""

    def __init__(self, header, *lines, limited=(), time=YEAR, delimiter=",", **options):
        columns = headers.by_meaning(headers.recognise(header.split("|"), limited))
        lines = [line.split("|") if isinstance(line, str) else line for line in lines]
        rows = [Row(number, line) for number, line in enumerate(lines, 2)]
        told = []
        cells = Cells(columns, rows, delimiter, mission_time=time, warn=told.append, **options)
        if columns.keys() & set(headers.CHANCES):
            self.figures = [cells.reliability(row) for row in rows]
        for key in columns.keys() & {"cost", "weight", *limited}:
            setattr(self, key, [cells.amount(row, key) for row in rows])
        self.required = [cells.count(row, "required", checks.count) for row in rows]
        self.account, self.used = "; ".join(cells.finish()), cells.used
        self.warnings = "\n".join(told)


def slowly(exposure):
    fine, final = rounded_to(150), rounded_to(15)
    value = fine.exp(fine.minus(exposure))
    return final.plus(value) if value < 0.5 else EXACT.subtract(1, final.subtract(1, value))


# Each is 10 failures in a million hours.
RATES = """Failure rate=1e-5; λ (h⁻¹)=1e-5; λ [10⁻⁶ h⁻¹]=10; Failure rate (x10-6/h)=10
Failure rate (1e-9/h)=10000; λp (failures/10^6 h)=10; Failure rate (%/1000 h)=1; FIT=10000
Failure rate (% per 1,000 hours)=1; Annual failure rate=0.0876; AFR (%)=8.76; FPMH=10
Failure rate per million hours=10; Failure rate λ (FIT)=10000; FIT @ 55 °C=10000
Failures per million hours=10; failure rate (ppm/h)=10; Failure rate (1/kh)=0.01
Ausfallrate [1/h]=1e-5; Ausfallrate (1/a)=0.0876; Taux de défaillance (par an)=0.0876
Tasa de fallos (por hora)=1e-5; Failure rate (per hour) x 10^-6=10; Failure rate (E-6/h)=10
Failure rate (per 10⁶ h)=10; FIT (per 10^9 h)=10000; failure rate (million hours)=10
Failure rate=10 FPMH; Failure rate=1×10⁻⁵; Failure rate=1e-5/h; Failure rate=8.76 %/year
MTBF @ 25°C (h)=100000; MTBF (kh)=100; MTBF (x1000 h)=100; MTBF (10³ h)=100; MTTF, hours=1e5
Predicted MTBF in hours=100000; MTBF (million hours)=0.1; MTBF (Stunden)=100000
MTBF (years)=100000 h; MTBF=100 kh; Mean time between failures (MTBF) [h]=100000"""


@pytest.mark.parametrize("case", RATES.replace("\n", "; ").split("; "))
def test_ways_to_write_a_rate(case):
    assert Read(*case.split("=")).figures == [slowly(Decimal("0.0876"))]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Unreliability (ppm)", "500"),
        ("Unreliability (‰)", "0.5"),
        ("Failure probability (x10^-3)", "0.5"),
        ("Failure probability per 1000 demands", "0.5"),
        ("Failure rate (per demand)", "0.0005"),
        ("Annual failure probability (%)", "0.05"),
        ("unreliability", "500 ppm"),
        ("Zuverlässigkeit in %", "99,95"),
        ("Reliability (1 year)", "0.9995"),
        ("Reliability R(t)", "0.9995"),
    ],
)
def test_ways_to_write_a_probability(header, cell):
    assert Read(header, cell).figures == [Decimal("0.9995")]


def test_a_probability_for_a_span_is_taken_over_the_mission():
    assert Read("Failure probability (per hour)", "0.1", time=Decimal(3)).figures == [
        Decimal("0.729")
    ]
    assert Read("Reliability @ 4380 h", "0.9").figures == [Decimal("0.81")]
    with pytest.raises(InputError, match="--mission-time"):
        Read("Failure probability (per hour)", "0.1", time=None)


@pytest.mark.parametrize(
    "header",
    [
        *("Min (°C)", "Max [V]", "R (ohm)", "R (kΩ)", "Rate (l/min)", "Power (V)", "Max temp"),
        *("Cost centre", "Weight (kg/m)", "K (W/mK)", "Max (%)", "Rate (EUR/h)", "Cost 2", "r1"),
        *("Min (h)", "Part weight class", "λ (nm)"),
    ],
)
def test_a_header_that_does_not_fit_is_another_column(header):
    assert headers.recognise([header], []) == []


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        *(
            (header, "0.5", "unit of column .* is unknown")
            for header in (
                *("Failure rate (x10^6)", "Failure rate (per 10^-6 h)", "Failure rate (10^-6 h)"),
                *("Failure probability (x1000)", "MTBF (cycles)", "MTBF (m)", "MTBF (x10^-3)"),
                *("Cost per year", "Annual cost", "Price (€/m)", "Reliability (dB)", "Cost (%)"),
                *("FPMH (per year)", "Reliability (log)"),
                *("Price @ 1000", "Price (1000 pcs)", "Cost (100)", "MTBF (5 years)", "Min MTBF"),
                *("Failure rate @ 1000 h", "Reliability (min)", "Reliability (A)", "MTBF A"),
            )
        ),
        ("λp", "0.012", "name its unit"),
        ("Failure rate (%)", "0.5", "name its unit"),
        ("AFR", "0.44", "percentage"),
        ("Unreliability (ppm)", "5%", "use one unit"),
        ("Cost (EUR)", "$5", "use one unit"),
        ("Cost (k€)", "5 €", "use one unit"),
        ("Weight (kg)", "5 lb", "use one unit"),
        ("Cost", "5 €/m", "no meaning"),
        ("Cost", "5 x 2", "cost is 5 x 2"),
        ("Cost", "5 max", "cost is 5 max"),
        ("Cost|UoM", "5|m", "not clear what that measures"),
        ("FIT|MTBF", "10000|140000", "disagree"),
        ("Qty|Unit price|Cost", "2|12.00|25.00", "but 2 at 12 make 24"),
        ("required", "3oo2", "how many must work"),
        ("Availability", "0.99", "give --availability"),
        ("Reliability|Cost", ["0.9", "1,250"], "could be 1250"),
    ],
)
def test_what_is_in_doubt_is_refused(header, cell, message):
    with pytest.raises(InputError, match=message):
        Read(header, cell)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((f"Cost {unit}", "1.2") for unit in ("(k€)", "[TEUR]", "in thousands", "($000)", "kUSD")),
        *(("Cost ($'000)", "1.2"), ("Cost (M€)", "0.0012"), ("Price per 100", "120000")),
        *(("Preis/Stück", "1200"), ("Prix unitaire HT", "1 200 €"), ("Cost (CAD)", "$1200")),
        *(("Cost|UoM", "1200|EA"), ("Preis|Preiseinheit", "12000|10"), ("Cost", "Fr. 1'200")),
        *(("Qty|Unit price|Cost", "2|1200|2400"), ("Cost|Cost per year", "1200|7")),
        *(("Cost (USD 2024)", "1200"), ("Price (excl. VAT)", "1200"), ("Cost (x1000)", "1.2")),
        *(("Cost|Currency", "1200|EUR"), ("Cost|Unit", "1200|Boiler 2"), ("Cost/unit", "1200")),
    ],
)
def test_ways_to_write_a_cost(header, cell):
    assert Read(header, cell).cost == [1200]


def test_a_scaled_cost_is_told():
    assert "multiplied by 1,000" in Read("Cost (k€)", "1.2").warnings


def test_a_limited_resource_stays_in_its_own_unit():
    read = Read("Noise (sones)|Weight (lb)", "3|4", limited=["noise"])
    assert read.noise == [3]
    assert read.weight == [4]
    assert "'Weight (lb)' in lb" in read.account


def test_columns_of_units():
    read = Read("MTBF|Unit|Weight|Weight unit", "4000|days|2|kg", "96000|h|3|kg")
    assert read.figures == [slowly(Decimal("0.09125"))] * 2
    assert read.used == {0, 1, 2, 3}
    with pytest.raises(InputError, match=r"row 3: .* use one unit"):
        Read("Cost|Currency", "1|USD", "2|JPY")
    with pytest.raises(InputError, match="'Mcyc' has no meaning"):
        Read("MTBF|Unit", "1|years", "2|Mcyc")


@pytest.mark.parametrize(
    ("title", "header", "cell"),
    [
        ("Failure rates in failures per million hours", "failure rate", "10"),
        ("Plant 7\nAll values in FIT", "λ", "10000"),
        ("Costs in EUR, MTBF in kh", "MTBF", "100"),
        ("MTBF: thousands of hours", "MTBF", "100"),
        ("Retro fit, mission of 5 years, costs per year", "MTBF", "100000"),
        ("MTTR in days", "MTBF", "100000"),
        ("MTBF in years", "MTBF (h)", "100000"),
    ],
)
def test_a_unit_in_the_title(title, header, cell):
    assert Read(header, cell, title=title).figures == [slowly(Decimal("0.0876"))]


def test_a_title_scales_costs_or_is_refused():
    assert Read("Cost (EUR)", "1.2", title="Prices in thousands").cost == [1200]
    assert Read("Cost", "12", title="Prices in 2024 EUR").cost == [12]
    with pytest.raises(InputError, match="title"):
        Read("MTBF", "12", title="MTBF in years\nMTBF in days")


def test_thousands_where_the_file_settles_the_mark():
    expected = [slowly(Decimal("0.0876"))]
    assert Read("MTBF|Cost", "100,000|1200.50").figures == expected
    assert Read("MTBF|Cost", "100.000|1200,50", delimiter=";").figures == expected
    assert Read("MTBF|Cost", "100,000|1,200,000").figures == expected
    for header, line, delimiter in [
        ("MTBF|Cost", "100,000|1200", ","),
        ("Reliability|Cost", "0.93|1.200 €", ";"),
    ]:
        with pytest.raises(InputError, match="could be"):
            Read(header, line, delimiter=delimiter)


def test_of_columns_that_agree_the_unrounded_one_is_read():
    assert Read("FIT|MTBF", "3000|333333").figures == Read("FIT", "3000").figures
    assert Read("FIT|MTBF", "3333|300000").figures == Read("MTBF", "300000").figures
    assert Read("MTBF (y)|MTBF (h)", "11.4|100000").figures == Read("MTBF", "100000").figures


def test_voting():
    read = Read("Voting", "2oo3", "2 of 3", "2/3", "2-out-of-4", "2")
    assert read.required == [2] * 5
    assert "the 3 is not kept" in read.warnings


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("MTBF|MTTR", "999|1"),
        ("MTBF (days)|MTTR (min)", "999|1440"),
        ("Failure rate (1/y)|Repair rate (1/y)", "2|1998"),
        ("Availability (%)|Reliability", "99.9|0.5"),
        ("Unavailability", "1e-3"),
    ],
)
def test_availability(header, cell):
    read = Read(header, cell, time=None, availability=True)
    assert read.figures == [Decimal("0.999")]
    assert read.account.startswith("availability from")


def test_availability_and_reliability_are_never_confused():
    assert "--availability" in Read("MTBF|MTTR", "99999|1").warnings
    with pytest.raises(InputError, match="MTTR"):
        Read("Reliability|MTBF", "0.9|5000", availability=True)


def test_cells_of_a_workbook():
    assert Read("MTBF", [Stored("100.000 kh")]).figures == [slowly(Decimal("0.0876"))]
    faulty = Faulty("0")
    faulty.cause = "it was never calculated"
    with pytest.raises(InputError, match=r"row 3: .* never calculated"):
        Read("Cost", ["0"], [faulty])


def test_the_account():
    assert Read("λp (failures/10^6 h)|Preis [€]", "1|2").account == (
        "reliability over 8,760 h from 'λp (failures/10^6 h)' in failures per 10⁶ h; "
        "cost from 'Preis [€]' in EUR"
    )


def test_units_alone():
    assert all(map(headers.is_unit, ["years", "[EUR]", "%", "1e-6/h", "10⁻⁶ h⁻¹", "1/h", "k€"]))
    assert not any(map(headers.is_unit, ["", "12", "1e-6", "5 kg", "pump", "93%", "()", "typ"]))
    assert [units.hours(each) for each in ("d", "years", "m", "FIT")] == [24, 8760, None, None]


def test_the_quick_exponential_gives_the_digits_of_a_slow_one():
    draw = random.Random(1)
    for _ in range(3000):
        digits = draw.choice([draw.randrange(1, 100), draw.randrange(10**14, 10**15) * 10 + 5])
        exposure = Decimal(digits).scaleb(draw.randint(-45, 1) - len(str(digits)))
        assert chances.survival(exposure) == slowly(exposure)


def test_scaling_keeps_every_digit():
    assert chances.scaled(Decimal("9" * 300), Fraction(1, 100)) == Decimal("9" * 298 + ".99")
