import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.links import BufferedLink
from nsmeas.instruments.scpi import Scpi, agrees

IDN = b"Maker,Model,0012,1.10\n"
PAYLOAD = b"\n\n#15\n\x00\xff\r\n" * 10


class Scripted(BufferedLink):
    """Answers from a table, a few bytes at a time."""

    def __init__(self, answers, stale=b"", fragment=3, closes=False):
        super().__init__()
        self.answers = {b"*IDN?": IDN, b"*OPC?": b"1\n", b"N?": b"42\n"} | answers
        self.queue, self.fragment, self.closes, self.waits = stale, fragment, closes, 0

    def open(self):
        pass

    def close(self):
        pass

    def write(self, data):
        self.queue += self.answers.get(data.strip(), b"")

    def _receive(self, wanted, timeout):
        if not self.queue:
            self.waits += 1
            raise ConnectionError("closed") if self.closes else TimeoutError
        data, self.queue = self.queue[: self.fragment], self.queue[self.fragment :]
        return data


def transport(reply=b"", **options):
    link = Scripted({b"Q?": reply}, **options)
    scpi = Scpi(link, "scope", 1.0)
    scpi.connect()
    return scpi, link


def whole(scpi, length):
    return bytes(scpi.query_block("Q?", length))


def into(scpi, length):
    buffer = memoryview(bytearray(150))
    return bytes(buffer[: scpi.query_block_into("Q?", buffer, length)])


def pieces(scpi, length):
    return b"".join(bytes(piece) for piece in scpi.query_block_pieces("Q?", memoryview(bytearray(7)), length))


@pytest.mark.parametrize("read", [whole, into, pieces])
@pytest.mark.parametrize("ending", [b"", b"\n", b"\n\n", b"\r\n"])
@pytest.mark.parametrize(("header", "length"), [(b"#3100", None), (b"C1:WF DAT2,#9000000100", None), (b"#0", 100)])
def test_a_block_is_read_by_count_without_waiting(read, ending, header, length):
    scpi, link = transport(header + PAYLOAD + ending, fragment=1)
    assert read(scpi, length) == PAYLOAD
    assert scpi.query_float("N?") == 42
    assert link.waits == 0


@pytest.mark.parametrize("read", [whole, into, pieces])
@pytest.mark.parametrize("closes", [False, True])
@pytest.mark.parametrize(
    "reply",
    [b"#3100" + PAYLOAD + b"1\n", b"#250" + PAYLOAD, b"#3100" + PAYLOAD[:60], b"#0" + PAYLOAD, b"#31x0", b"#x", b"0\n"],
)
def test_a_bad_block_is_an_error_and_ends_the_connection(read, closes, reply):
    scpi, _ = transport(reply, closes=closes)
    with pytest.raises(InstrumentError, match=r"^scope: "):
        read(scpi, None)
    with pytest.raises(InstrumentError, match="reconnected"):
        scpi.query("N?")


def test_a_block_of_an_unexpected_size_is_refused():
    with pytest.raises(InstrumentError, match="100 bytes where 200"):
        whole(transport(b"#3100" + PAYLOAD)[0], 200)
    with pytest.raises(InstrumentError, match="at most 150"):
        into(transport(b"#3200" + 2 * PAYLOAD)[0], None)


def test_an_abandoned_stream_ends_the_connection():
    scpi, _ = transport(b"#3100" + PAYLOAD)
    next(scpi.query_block_pieces("Q?", memoryview(bytearray(7))))
    with pytest.raises(InstrumentError, match="reconnected"):
        scpi.query("N?")


@pytest.mark.parametrize("reply", [b"9.91E+37", b"-9.9e37", b"NaN", b"inf", b"1_0", b"1,2", b"4\xff", b"1e999"])
def test_what_is_not_a_number_is_never_a_level(reply):
    with pytest.raises(InstrumentError):
        transport(reply + b"\n")[0].query_float("Q?")


def test_a_late_reply_never_answers_the_next_query():
    scpi, link = transport()
    with pytest.raises(InstrumentError, match=r"no complete answer to Q\?"):
        scpi.query("Q?")
    link.queue += b"7\n"
    with pytest.raises(InstrumentError):
        scpi.query("N?")
    scpi.connect()
    assert scpi.query_int("N?") == 42


@pytest.mark.parametrize(
    "stale", [b"1\n", IDN, IDN * 3, IDN + b"1\n", b"1\n1\n" + IDN, IDN + b"1\n1\n", b"cut", b"#3100" + PAYLOAD, b"1,2,"]
)
def test_connecting_discards_what_an_earlier_program_left(stale):
    link = Scripted({}, stale)
    scpi = Scpi(link, "scope", 1.0)
    identity = scpi.connect()
    assert (identity.maker, identity.serial, identity.firmware) == ("Maker", "0012", "1.10")
    assert scpi.query_int("N?") == 42
    assert link.waits == 0


def test_a_setting_must_read_back():
    scpi, _ = transport(b"+1.00000000E+003\n")
    scpi.set("Q", 1000)
    with pytest.raises(InstrumentError, match="Q was set to 1100 but reads back"):
        scpi.set("Q", 1100)


def test_an_error_queue_that_never_empties_is_no_hang():
    with pytest.raises(InstrumentError, match="never empties"):
        transport(b'-113,"Undefined header"\n')[0].drain_errors("Q?")


def test_keywords_agree_in_either_form_and_no_other():
    assert agrees("MAXHOLD", "MAXH") and agrees("pos", "POSitive") and agrees("ON", True)
    assert not (agrees("DBMV", "DBM") or agrees("REAL", "REAL,32") or agrees("", "DC") or agrees("2", True))
