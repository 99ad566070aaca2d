#!/usr/bin/env python3
"""Times the language server's answers on 2,000 rules, each from an edit that comes just before the request."""

import argparse
import json
import re
import subprocess
import tempfile
import time
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

Message = dict[str, Any]

ANALYSIS = Path(__file__).parent.parent / "src/builds/analysis.dl"
COPIES = 40
ATOM = re.compile(r"(\w+)\(([^()]*)\)")
DIAGNOSTICS = "publishDiagnostics"
# Each request is about the first relation in the last rule. These are its other parameters.
REQUESTS: dict[str, Message] = {
    "hover": {},
    "definition": {},
    "references": {"context": {"includeDeclaration": True}},
    "rename": {"newName": "renamed"},
    "completion": {},
    "documentSymbol": {},
    "formatting": {"options": {"tabSize": 4, "insertSpaces": True}},
}


def large_program() -> list[str]:
    """The lines of many copies of the analysis, each with relations of its own."""
    rules = [line for line in ANALYSIS.read_text().splitlines() if ":-" in line]
    rules = [ATOM.sub(rf"\1_{copy}(\2)", rule) for copy in range(COPIES) for rule in rules]
    arities = {name: len(terms.split(",")) for rule in rules for name, terms in ATOM.findall(rule)}
    derived = {rule.split("(")[0] for rule in rules}
    lines = []
    for name, arity in arities.items():
        columns = ", ".join(f"c{column}: number" for column in range(arity))
        lines += [f".decl {name}({columns})", f".output {name}" if name in derived else f".input {name}"]
    return lines + rules


class Client:
    def __init__(self, server: subprocess.Popen[bytes]) -> None:
        assert server.stdin and server.stdout
        self.to_server, self.from_server = server.stdin, server.stdout
        self.ids = count()

    def send(self, message: Message) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.to_server.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.to_server.flush()

    def receive(self) -> Message:
        length = int(self.from_server.readline().split(b":")[1])
        self.from_server.readline()
        message: Message = json.loads(self.from_server.read(length))
        return message

    def notify(self, method: str, params: Message | None) -> None:
        self.send({"method": method, "params": params})

    def request(self, method: str, params: Message | None) -> Any:
        request = next(self.ids)
        self.send({"id": request, "method": method, "params": params})
        while (message := self.receive()).get("id") != request:
            pass
        return message["result"]

    def await_diagnostics(self, version: int) -> None:
        while self.receive().get("params", {}).get("version") != version:
            pass


def measure(client: Client, uri: str, lines: list[str], runs: int) -> None:
    text = "\n".join(lines) + "\n"
    client.request("initialize", {"capabilities": {}})
    client.notify("initialized", {})
    document = {"uri": uri, "languageId": "datalog", "version": 0, "text": text}
    client.notify("textDocument/didOpen", {"textDocument": document})
    client.await_diagnostics(0)
    place = {"textDocument": {"uri": uri}, "position": {"line": len(lines) - 1, "character": 1}}
    versions = count(1)

    def seconds_after_edit(method: str) -> float:
        version = next(versions)
        # The spaces give the formatter something to do.
        changes = [{"text": f"{text}   // Edit {version}\n"}]
        start = time.perf_counter()
        edited = {"uri": uri, "version": version}
        client.notify("textDocument/didChange", {"textDocument": edited, "contentChanges": changes})
        if method == DIAGNOSTICS:
            client.await_diagnostics(version)
        elif not client.request(f"textDocument/{method}", place | REQUESTS[method]):
            raise SystemExit(f"{method} gave no answer")
        return time.perf_counter() - start

    print("| Answer | Time |\n|---|--:|")
    for method in [DIAGNOSTICS, *REQUESTS]:
        print(f"| `{method}` | {median(seconds_after_edit(method) for _ in range(runs)) * 1000:.0f} ms |")
    client.request("shutdown", None)
    client.notify("exit", None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="a release build of `datalog`")
    parser.add_argument("--runs", type=int, default=9)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        lines, path = large_program(), Path(folder, "large.dl")
        path.write_text("\n".join(lines))
        with subprocess.Popen([options.command, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            measure(Client(server), path.as_uri(), lines, options.runs)


if __name__ == "__main__":
    main()
