const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: "datalog", args: ["lsp"] };
  client = new LanguageClient("datalog", "Datalog", server, {
    documentSelector: [{ language: "datalog" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.dl") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
