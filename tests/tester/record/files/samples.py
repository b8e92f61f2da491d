"""Small files of many kinds: those that must be read, and those that must bring a question."""

import math
import statistics

EIGHT = [4810, 5020, 4655, 5135, 4930, 5210, 4480, 5075]
MEAN, SD = statistics.mean(EIGHT), statistics.stdev(EIGHT)
AREA_MM2 = math.pi * 0.0625**2
LOADS = [round(stress * AREA_MM2, 4) for stress in EIGHT]
SERIAL = range(1, 9)
GLASS = "--glass-diameter 125um"


def table(head, *columns, tail="", separator=","):
    return (
        f"{head}\n"
        + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
        + tail
    )


def beside(heading, cells):
    return table(f"Strength (MPa),{heading}", EIGHT, cells.split(",") if isinstance(cells, str) else cells)


def numbered(tail):
    return table("No,Strength (MPa)", SERIAL, EIGHT, tail=tail)


# Each gives the eight breaks, with its flags and with no question.
READ_AS_EIGHT = {
    "symbols": numbered(f"n = 8,\nx̄,{MEAN:.0f}\ns,{SD:.0f}\nν [%],{100 * SD / MEAN:.2f}\n"),
    "german": table(
        "Probe;Zugfestigkeit [N/mm²];E-Modul [GPa]",
        *(SERIAL, EIGHT, ["71,9", "72,4"] * 4),
        tail="\nStatistik;;\nMittel;4914,4;72,15\nStreuung;250,7;0,27\nWeibullmodul;26,9;\n",
        separator=";",
    ),
    "a rounded mean": numbered("Ø,4910\n"),
    "a mean with its spread": numbered("MW,4914 ± 251\n"),
    "one stress twice": table("σM (MPa),σB (MPa)", EIGHT, EIGHT),
    "two loads": table("Max load (N),Load at break (N),Stress (MPa)", LOADS, SERIAL, EIGHT),
    "a sum": numbered("合計,39315\n"),
    "statistics that go on being numbered": table(
        ",Label,Strength (MPa)",
        SERIAL,
        [f"F{n}" for n in SERIAL],
        EIGHT,
        tail="9,Media,4914.4\n10,Desv.,250.7\n",
    ),
    "a mean for each lot": "Lot,Strength (MPa)\nA,4810\nA,5020\nA,4655\nA,5135\nØ,4905\n\n"
    "B,4930\nB,5210\nB,4480\nB,5075\nØ,4923.8\n",
    "statistics first": table("No,Strength (MPa)\nMoyenne,4914.4\nÉcart,250.7", SERIAL, EIGHT),
    "statistics under their own headings": numbered("\nSeries,Strength (MPa)\nn = 8,\nx,4914.4\ns,250.7\n"),
    "statistics of named specimens": table(
        "Name,Strength (MPa)",
        ["Al", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal"],
        EIGHT,
        tail="Snitt,4914\nMin,4480\nMax,5210\n",
    ),
    "a label beside the values": table("Strength (MPa),", EIGHT, [""] * 8, tail="4914,átlag\n251,szórás\n"),
    "an unused row": numbered("9,\n10,n/a\n"),
    "a footnote": numbered("\nTested by Ann on rig B\n"),
    "an operator called Max": table("Operator,Strength (MPa)", ["Ann", "Max"] * 4, EIGHT),
    "a retest": table("No,Strength (MPa)", [*range(1, 8), "retest"], EIGHT),
    "double spacing": table("Strength (MPa)", EIGHT).replace("\n", "\n\n"),
    "labs": beside("Labor", "2,1,2,1,1,2,1,2"),
    "stations": beside("Station", "3,1,1,4,1,2,1,3"),
    "lots in runs": beside("Partia", "1,1,1,2,2,2,3,3"),
    "shuffled numbers": beside("Rang", "3,5,2,7,4,8,1,6"),
    "gaps in the numbers": beside("n", "1,2,4,5,6,8,9,11"),
    "temperatures": beside("Teplota", "23,22,23,24,23,22,23,23"),
    "cycles": beside("Cycles", "120,4500,310,18,950,77,2100,640"),
    "a whole measurement": beside("Time (s)", "1,3,1,2,1,1,9,1"),
    "a frequency in kHz": table("Strength,Freq\nMPa,kHz", EIGHT, [20] * 8),
    "an elongation": beside("Failure [mm]", [stress / 100 for stress in EIGHT]),
    "a bare elongation": beside("Break", [stress / 720 for stress in EIGHT]),
    "a result in MPa": table("No,Result (MPa)", SERIAL, EIGHT),
    "two grips": beside("Grip", ["capstan grip", "flat grip"] * 4),
    "remarks": beside("Remark", ",dust seen,,,recoated,,,"),
    "a yield stress": table(
        "Yield (MPa),Rm (MPa),Modulus (MPa)", range(300, 308), EIGHT, range(71000, 71008)
    ),
    "two units": table("Strength (GPa),Strength (MPa)", [round(each / 1000, 2) for each in EIGHT], EIGHT),
    "a stress beside a load": (table("Síla (N),Pevnost (MPa)", LOADS, EIGHT), GLASS),
    "a setting beside a load": (
        table("Load (N),Pretension (MPa),Vorgabe (MPa)", LOADS, [9] * 8, [50] * 8),
        GLASS,
    ),
    "a modulus beside a load": (table("Load (N),Tuhost (GPa)", LOADS, [71.9, 72.4] * 4), GLASS),
    "a load under another name": (
        table("Nr;Höchstkraft [N]", SERIAL, LOADS, separator=";"),
        GLASS + " --decimal point",
    ),
    "a load called a strength": (table("Strength (N)", LOADS), GLASS),
    "a load in kg": (table("Load (kg)", [load / 9.80665 for load in LOADS]), GLASS),
    "a load in gf": (table("Force,gf".replace(",", "\n"), [load / 9.80665e-3 for load in LOADS]), GLASS),
    "a load by flag": (table("Load (N),Stress (MPa)", LOADS, range(1, 9)), GLASS + " --column load=1"),
    "a coated diameter": (table("Load (N),Fiber diameter (µm)", LOADS, [245] * 7 + [""]), GLASS),
    "a diameter in mm": table("Load (N),Diameter (mm)", LOADS, [0.125] * 8),
    "no headings": (table("", EIGHT), "--unit MPa"),
    "no headings, numbered": (
        table("Series 4", SERIAL, EIGHT, separator="\t"),
        "--column stress=2 --unit MPa",
    ),
    "no headings, with statistics": (
        table("", SERIAL, EIGHT, tail="ka,4914.4\n", separator=","),
        "--column stress=2 --unit MPa",
    ),
    "four rows of headings": table(
        "Results,,\nSpecimen,Tensile,Tensile\n,force,strength\n,[N],[MPa]", SERIAL, LOADS, EIGHT
    ),
    "units above the names": table(",N,MPa\nNo,Force,Strength", SERIAL, LOADS, EIGHT),
    "symbols under the names": table(
        "Nr;Kraft;Festigkeit\n;Fmax;σM\n;N;MPa", SERIAL, [59] * 8, EIGHT, separator=";"
    ),
    "single spaces": table("id load_n stress_mpa", SERIAL, LOADS, EIGHT, separator=" "),
    "a commented heading": table("# made by a program\n# id strength(MPa)", SERIAL, EIGHT, separator="   "),
    "names with spaces": table(
        "Specimen   Peak stress (MPa)   Operator",
        [f"Bar {n}   " for n in SERIAL],
        [f"{each:<17}" for each in EIGHT],
        ["Ann Lee"] * 8,
        separator="   ",
    ),
    "a drawn table": table(
        "| No | Strength (MPa) |\n|---|---|", [""] * 8, SERIAL, EIGHT, [""] * 8, separator="|"
    ),
    "settings above": table(
        "Operator:,Ann\nGauge length:,500,mm\nSpeed:,20,mm/min\nMax stress:,6000,MPa\n\nNo,Festigkeit (MPa)",
        SERIAL,
        EIGHT,
    ),
}

# With the tests and breaks that they hold.
CENSORED = "900,F,1\n1500,F,2\n1900,F,3\n2200,F,4\n2450,S,400\n"
READ_WITH_SURVIVORS = {
    **{
        heading: (f"Stress (MPa),State,{heading}\n{CENSORED}", 410, 10)
        for heading in ("n", "N", "Specimens", "Anzahl", "No. of fibres", "Count (N)")
    },
    "a total": (f"Stress (MPa),State,n\n{CENSORED}Total,,410\n", 410, 10),
    "few survivors": ("Stress (MPa),State,Specimens\n900,F,2\n1500,F,5\n1900,F,3\n2450,S,6\n", 16, 10),
    "a histogram": ("Strength (MPa),n\n4400,1\n4600,3\n4800,7\n5000,9\n5200,2\n", 22, 22),
    "a mode": (beside("Failure mode", "surface,Suspended,surface,,internal,SUSPENDED,surface,surface"), 8, 6),
    "words under any heading": (
        beside("Notes", "broke,broke,broke,survived,broke,survived,broke,broke"),
        8,
        6,
    ),
    "a proof test": (
        "Breaking stress (MPa),Pass/Fail\n900,Fail\n2449,Pass\n2452,Pass\n2450,Pass\n1700,Fail\n",
        5,
        2,
    ),
    "survivors at several stresses": ("Stress (MPa),Result\n2400,F\n1800,P\n2000,P\n2100,P\n2300,P\n", 5, 1),
    "a tie at the end": (table("Strength (MPa)", EIGHT, tail="4480\n"), 9, 9),
    "a specimen that equals the mean": (numbered("9,4914\n"), 9, 9),
    "coarse numbers": (
        table("Strength (GPa)", [0.78, 0.78, 0.79, 0.79, 0.79, 0.79, 0.79, 0.79, 0.8, 0.81]),
        10,
        10,
    ),
    "set stresses": (
        table("Stress (GPa),Time (h)", [2.3] * 6 + [2.5] * 3, [121, 136, 135, 183, 102, 192, 29, 50, 51]),
        9,
        9,
    ),
    "sorted, with times": (
        table(
            "Strength (MPa),Time (s)",
            *zip(
                *(
                    (each, each / 50)
                    for each in (60, 310, 620, 700, 1150, 1240, 1710, 1800, 2350, 3100, 4300)
                ),
                strict=True,
            ),
        ),
        11,
        11,
    ),
    "round numbers": ("Strength (MPa)\n900\n1000\n1100\n1000\n", 4, 4),
    "a weak last specimen": (table("Strength (MPa)", EIGHT, tail="610\n"), 9, 9),
    "sorted, with probabilities": (
        table(
            "Rank,Strength (MPa),F (%)",
            range(1, 13),
            [310, 620, 700, 1150, 1240, 1710, 1800, 2350, 2420, 3100, 3950, 4300],
            [round(100 * (n - 0.3) / 12.4, 1) for n in range(1, 13)],
        ),
        12,
        12,
    ),
}

RAMP = [round(2.5 * step + 0.03 * (-1) ** step, 2) for step in range(1, 21)]
CURVES = {
    "with a fall": table("Kraft (N)", [*RAMP, 0.3, -0.02]),
    "cut at the peak": table("Weg (mm),Kraft (N)", [step * 0.4 for step in range(20)], RAMP),
    "of stress against strain": table(
        "Strain,Stress (MPa)", [step / 400 for step in range(20)], [80 * each for each in RAMP]
    ),
    "alone": table("Load (N)", RAMP),
    "from a preload": table("Time (s),Load (N)", range(20), [each + 30 for each in RAMP]),
    "noisy": table("Load (N)", [round(step / 50 + 0.2 * math.sin(step**2), 2) for step in range(3000)]),
    "bending over": table(
        "t [s],F [N]",
        [step / 10 for step in range(400)],
        [round(60 * math.sin(step / 200), 2) for step in range(400)],
    ),
}

# With words of the question, and the flags of the answer that gives the stated tests and breaks.
QUESTIONS = {
    "counts in Hungarian": (
        f"Stress (MPa),State,Darab\n{CENSORED}",
        "'Darab'",
        "--column count=Darab",
        410,
        10,
    ),
    "counts without a heading": (f"Stress (MPa),State,\n{CENSORED}", "column 3", "--column count=3", 410, 10),
    "classes": (
        "Strength (MPa),Kpl\n4400,2\n4600,3\n4800,7\n5000,9\n5200,2\n",
        "'Kpl'",
        "--column count=Kpl",
        23,
        23,
    ),
    "unsorted counts": (beside("Ks", "1,2,1,1,3,1,1,1"), "'Ks'", "--column count=Ks", 11, 11),
    "a tally of survivors": (
        "Stress (MPa),Failures,Suspensions\n900,1,0\n1500,3,2\n2450,2,400\n",
        "one outcome",
        "--column count=",
        3,
        3,
    ),
    "shares": ("Stress (MPa),Frequency (%)\n900,20\n1500,50\n2450,30\n", "shares", "--column count=", 3, 3),
    "a peak": (table("Peak (MPa)", EIGHT), "no stress column", '--column "stress=Peak (MPa)"', 8, 8),
    "a count that numbers": (beside("Count", SERIAL), "numbers the rows", "--column count=", 8, 8),
    "a bare frequency": (beside("Frequency", [50] * 8), "the same in every row", "--column count=", 8, 8),
    "a negation": (
        beside("Befund", "Bruch,kein Bruch,Bruch,Bruch,Bruch,Bruch,kein Bruch,Bruch"),
        "'Befund'",
        "--column outcome=Befund --break-is Bruch",
        8,
        6,
    ),
    "yes and no": (
        beside("Rompu", "oui,non,oui,oui,oui,oui,non,oui"),
        "'Rompu'",
        "--column outcome=Rompu --break-is oui",
        8,
        6,
    ),
    "codes 1 and 2": (
        "Stress (MPa),Kod\n900,1\n2450,2\n1700,1\n2450,2\n",
        "'Kod'",
        "--column outcome=Kod --break-is 1",
        4,
        2,
    ),
    "stars": (beside("Flag", ",*,,,,,*,"), "'Flag'", "--censored-is *", 8, 6),
    "a remark": (
        beside("Remark", ",broke in jaw,,dust,,,,"),
        "'broke in jaw'",
        '--censored-is "broke in jaw"',
        8,
        7,
    ),
    "a mode in German": (
        beside("Bruchart", "Faser,Klemmbruch,Faser,Faser,Spleiß,Faser,Faser,Faser"),
        "'Klemmbruch'",
        "--censored-is Klemmbruch",
        8,
        7,
    ),
    "three words": (
        beside("Status", "rotto,rotto,morsa,rotto,taglio,rotto,rotto,rotto"),
        "'Status'",
        "--censored-is morsa",
        8,
        7,
    ),
    "a verdict": (
        beside("Result", "Pass,Pass,Fail,Pass,Pass,Pass,Fail,Pass"),
        "verdict",
        "--column outcome=",
        8,
        8,
    ),
    "all OK": (beside("Status", ["OK"] * 8), "verdict", "--column outcome=", 8, 8),
    "OK and NG": (beside("Result", "OK,OK,NG,OK,OK,OK,NG,OK"), "'NG'", "--column outcome=", 8, 8),
    "a code of censoring": (
        table("Strength (MPa),Cens", [*EIGHT, 3100], [0] * 8 + [1]),
        "'Cens'",
        "--column outcome=Cens --break-is 0",
        9,
        8,
    ),
    "a status of suspension": (
        table("Strength (MPa),Status", [*EIGHT, 3100], [0] * 8 + [1]),
        "'Status'",
        "--break-is 0",
        9,
        8,
    ),
    "two lots": (
        table("A (MPa),B (MPa)", EIGHT, EIGHT[::-1]),
        "could each be",
        '--column "stress=A (MPa)"',
        8,
        8,
    ),
    "two alike headings": (
        table("Lot A,Lot B\nStress (MPa),Stress (MPa)", EIGHT, EIGHT[::-1]),
        "'Lot B / Stress (MPa)'",
        "--column stress=2",
        8,
        8,
    ),
    "no headings": (
        table("", SERIAL, LOADS, EIGHT),
        "no row of headings",
        "--column stress=3 --unit stress=UNIT",
        8,
        8,
    ),
    "no unit": (table("Strength", EIGHT), "no unit", "--unit stress=UNIT", 8, 8),
    "no diameter": (
        table("Load (N),Průměr (µm)", LOADS, [125] * 8),
        "diameter",
        '--column "diameter=Průměr (µm)"',
        8,
        8,
    ),
    "a stress that does not follow the load": (
        table("Load (N),Pevnost (MPa)", LOADS[::-1], EIGHT),
        "'Pevnost (MPa)'",
        '--column "stress=Pevnost (MPa)"',
        8,
        8,
    ),
    "a Weibull modulus": (numbered("m,26.9\n"), "row 10", "--skip-rows 10", 8, 8),
    "another average": (numbered("Geom.,4909\n"), "close to their mean", "--skip-rows 10", 8, 8),
    "an unknown statistic": (
        table("Strength (MPa)", EIGHT, tail="4914\n27\n5020\n"),
        "rows 11-12",
        "--skip-rows 10-12",
        8,
        8,
    ),
    "perhaps a mean": (
        table("Strength (GPa)", [round(each / 1000, 2) for each in EIGHT], tail="4.91\n"),
        "the mean",
        "--skip-rows 10",
        8,
        8,
    ),
    "a heading among the tests": (
        "No,Strength (MPa)\n1,900\n2,950\nSecond series\n3,990\n",
        "row 4",
        "--skip-rows 4",
        3,
        3,
    ),
    "unlabelled mean": (numbered(",4914\n"), "the mean", "--skip-rows 10", 8, 8),
    "unlabelled mean alone": (
        table("Strength (MPa)", EIGHT, tail="4914\n"),
        "no label",
        "--skip-rows 10",
        8,
        8,
    ),
    "unlabelled deviation": (
        table("Strength (MPa)", EIGHT, tail="\n4914.4\n250.7\n"),
        "row 11",
        "--skip-rows 11-12",
        8,
        8,
    ),
    "unlabelled extremes": (
        table("Strength (MPa)", EIGHT, tail="4914\n4480\n5210\n"),
        "row 10",
        "--skip-rows 10-12",
        8,
        8,
    ),
    "no stress for one word": (
        "No,Stress (MPa),Befund\n1,900,riss\n2,,hielt\n3,1500,riss\n4,1700,riss\n",
        "no result",
        "--skip-rows 3",
        3,
        3,
    ),
    "no stress beside a remark": (
        table("No,Strength (MPa),Remark", SERIAL, EIGHT, [""] * 8, tail="9,,did not break\n"),
        "survivor",
        "--skip-rows 10",
        8,
        8,
    ),
    "a length": (beside("Length (m)", [20] * 8), "gauge", '--column "gauge=Length (m)"', 8, 8),
    "a thousands mark": ("Strength (MPa);Lot\n4.810;A\n5.020;A\n4.655;A\n", "4810", "--decimal comma", 3, 3),
}

UNBEARABLE = {
    "MPa headed GPa": (table("Strength (GPa)", EIGHT), "", "in MPa"),
    "psi headed MPa": (table("Strength (MPa)", [145 * each for each in EIGHT]), "", "psi"),
    "cN headed N": (table("Force (N),Diameter (um)", [11.2, 12.5, 9.8], [7] * 3), "", "cN"),
    "mm headed µm": (table("Load (N),Diameter (µm)", LOADS, [0.125] * 8), "", "0.125 mm"),
    "a wrong flag": (table("Load (N)", LOADS), "--glass-diameter 12.5um", "diameter"),
    "a slip of the pen": (table("Strength (MPa)", [481000, *EIGHT]), "", "row 2"),
}
