const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: "datalog", args: ["lsp"] };
  client = new LanguageClient("datalog", "Datalog", server, { documentSelector: [{ language: "datalog" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
