"""Fails unless the installed `nsmeas console` serves its page, every file that the page names, and the demo's plan."""

import json
import re
import subprocess
from urllib.parse import urljoin
from urllib.request import ProxyHandler, Request, build_opener

if __name__ == "__main__":
    fetch = build_opener(ProxyHandler({})).open
    with subprocess.Popen(["nsmeas", "console", "--no-browser"], stdout=subprocess.PIPE, text=True) as console:
        try:
            address = console.stdout.readline().strip()
            waiting, served = [address], set()
            while waiting:
                served.add(url := waiting.pop())
                text = fetch(url).read().decode()
                names = re.findall(r'(?:(?:src|href)="(?=/assets/)|^import .* from ")([^"]+)"', text, re.MULTILINE)
                waiting += {urljoin(url, name) for name in names} - served
            request = Request(urljoin(address, "/api/set_up"), b'{"dry": true}', {"X-Token": address.partition("=")[2]})
            plan = json.load(fetch(request))
        finally:
            console.terminate()
    assert plan["tasks"] and any(url.endswith("bokeh.min.js") for url in served), (plan, served)
    print(f"The console serves {len(served)} files, and the demo's plan.")
