"""Why a VISA address could not be opened, from the errors of pyvisa and its back ends."""

import re
import socket

_BUSY = "It is locked by another program. Close that program, or restart the instrument."
_BY_TEXT = {
    "creating link: 3": "It does not know this device name. Most take TCPIP::host::INSTR.",
    "creating link: 9": "It has no connection free. Close other programs that use it, or restart it.",
    "creating link: 11": _BUSY,
    "VI_ERROR_RSRC_LOCKED": _BUSY,
    "VI_ERROR_RSRC_BUSY": _BUSY,
}


def why_not_opened(address: str, error: BaseException) -> str:
    """A message that ends with the remedy."""
    causes = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    # pyvisa-py reports most failures as "resource not found", with the real one beneath.
    root = next((cause for cause in causes if isinstance(cause, OSError)), error)
    detail = " ".join(str(root).split())
    if isinstance(error, ValueError) and "install" in detail.lower():
        bus = re.split(r"\d|:", address.upper())[0]
        return (
            f'cannot open {address}: pyvisa-py has no {bus} back end on this PC ("{detail}"). '
            'Install the maker\'s VISA and set visa_library: "@ivi", or connect the instrument by LAN.'
        )
    if isinstance(root, ConnectionRefusedError | BrokenPipeError):
        # pyvisa-py's VXI-11 does not notice the refusal until it sends.
        detail = "the connection was refused"
        remedy = "Check the port, and that remote control by this protocol is turned on in the instrument."
    elif isinstance(root, socket.gaierror):
        remedy = "The host name is not known. Correct it, or give the IP address."
    elif address.upper().startswith("ASRL"):
        remedy = "Check the port's name and the cable, and close any program that is using it."
    else:
        known = (remedy for text, remedy in _BY_TEXT.items() if re.search(rf"{text}\b", detail))
        remedy = next(known, "Check the address and the cable, and that it is switched on.")
    return f"cannot reach {address} ({detail}). {remedy}"
