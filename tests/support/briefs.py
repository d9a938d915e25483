"""Sessions that give a brief all it needs, and ways to read a brief back."""

from functools import cache
from io import BytesIO

import docx
import numpy as np
import typst
from docx.table import Table
from PIL import Image, ImageDraw
from pypdf import PdfReader

from support import lab

HOSTILE = '#panic("x") $a_b$ <b> =1+1'
ACCENTS = "Société d'électricité « Œuvre » -- *not bold* @ref \\alpha & 100% // fin"
PARAGRAPH = " ".join(f"Sentence {n} of a long paragraph says how the charger works." for n in range(120))
LONG_WORD = "W" * 150
FORMULA = "=HYPERLINK(1+1) $x^$"

EUT = {
    "name": HOSTILE,
    "description": ACCENTS,
    "theory_of_operation": PARAGRAPH,
    "use_cases": f"On a desk.\nSee {LONG_WORD}",
    "certification_number": "00000-PAD1",
    "pmn": "Pad One",
    "hvin": "PAD-1A",
    "hmn": "Not applicable",
    "hardware_version": "Board B",
    "software_version": "1.2",
    "operating_states": [{"name": "On", "description": "Full power, from switching on."}],
    "emissions": [lab.CARRIER | {"shape": "sinusoidal"}],
    "antennas": [
        {"name": "Coil", "size": "44 mm", "depth": "3 mm", "kind": "loop", "elements": 1, "excitation": "0.5 A at most"}
    ],
}
REPORT = {
    "number": "TR-0042",
    "logo": "logo.png",
    "laboratory": {
        "name": ACCENTS,
        "address": "1 Test Road",
        "accreditation": "ISO/IEC 17025",
        "recognition": "CA0000",
    },
    "signatories": [{"name": "Test engineer", "role": "Tested by"}],
    "test_environment": "A shielded room at 22 °C.",
    "setup": "On a foam block.",
    "photographs": [{"file": "phone.jpg", "caption": HOSTILE}],
}
DECLARATIONS = {"separation_inquiry": "Sent on 2026-01-05.", "user_manual_distance": "20 mm"}
_PROBE = {"calibration": {"laboratory": "Example laboratory", "certificate": "C-1", "file": "certificate.pdf"}}
BENCH = {
    "instruments": {"positioner": {"description": "A three-axis gantry with a plastic arm."}},
    "probes": {"H": _PROBE, "E": _PROBE},
    "declarations": {"metal_free": "Foam and nylon.", "metal_clearance": "300 mm"},
}
WITH_HARMONICS = lab.LOOP | {"harmonics": {3: 0.1, 5: 0.01}}


@cache
def phone_photograph():
    """Upright it is tall, with red at the top. It is stored on its side, with the EXIF tag that says so."""
    upright = Image.fromarray(np.random.default_rng(1).integers(64, 192, (2000, 1500, 3), np.uint8))
    ImageDraw.Draw(upright).rectangle((0, 0, 1500, 400), "red")
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "A phone maker"
    saved = BytesIO()
    upright.rotate(90, expand=True).save(saved, "JPEG", exif=exif)
    return saved.getvalue()


def described(folder, name=FORMULA, **changes):
    """Writes a session that lacks nothing of annex A, with hostile text throughout. Returns its file."""
    condition = lab.condition(name, limits=["ns", "sar", "fcc"], sar_separation="20 mm", rationale="A guard.")
    session = lab.merged({"eut": EUT, "report": REPORT, "declarations": DECLARATIONS, "bench": BENCH}, changes)
    file = lab.write(folder, condition, sources=(WITH_HARMONICS, lab.DIPOLE), **session)
    (folder / "phone.jpg").write_bytes(phone_photograph())
    logo = Image.new("RGBA", (400, 100))
    ImageDraw.Draw(logo).text((10, 10), "LOGO", "navy", font_size=80)
    logo.save(folder / "logo.png")
    (folder / "certificate.typ").write_text("= Certificate\n#lorem(500)\n#pagebreak()\n#lorem(500)")
    (folder / "certificate.pdf").write_bytes(typst.compile(str(folder / "certificate.typ"), ignore_system_fonts=True))
    return file


def squeezed(text):
    """Without white space, since a PDF does not keep where its lines broke."""
    return "".join(text.split())


def _without_margins(page):
    return "\n".join(page.extract_text().splitlines()[1:-1])


class Brief:
    """Both formats of a run's brief, as text."""

    def __init__(self, folder):
        self.folder = folder
        self.pages = [page.extract_text() for page in PdfReader(folder / "brief.pdf").pages]
        self.sheet = squeezed("".join(map(_without_margins, PdfReader(folder / "before-you-sign.pdf").pages)))
        self.word = docx.Document(BytesIO((folder / "brief.docx").read_bytes()))
        self.header = self.word.sections[0].header.paragraphs[0].text
        self.rows, lines = [], []
        for item in self.word.iter_inner_content():
            rows = [[cell.text for cell in row.cells] for row in item.rows] if isinstance(item, Table) else []
            self.rows += [
                [text for n, text in enumerate(row) if not n or len(text) < 20 or text != row[n - 1]] for row in rows
            ]
            lines += [" ".join(row) for row in self.rows[-len(rows) :]] if rows else [item.text]
        self.texts = [squeezed("".join(self.pages)), squeezed("".join(lines))]

    def says(self, text):
        """In both formats; it is an error for them to differ."""
        in_pdf, in_docx = (squeezed(text) in whole for whole in self.texts)
        assert in_pdf == in_docx, f"only the {'PDF' if in_pdf else 'DOCX'} says {text!r}"
        return in_pdf

    def tells_the_signer(self, text):
        return squeezed(text) in self.sheet

    @property
    def body(self):
        """The PDF's pages before the annexes."""
        return self.pages[: next(n for n, page in enumerate(self.pages) if n > 1 and "Annex I  Measurements" in page)]

    def row(self, *start):
        return next(row for row in self.rows if tuple(row[: len(start)]) == start)

    def plots(self, kind):
        return sorted((self.folder / "plots").glob(f"figure-*-{kind}-*.png"))
