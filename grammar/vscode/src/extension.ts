import { commands, window, workspace, type ExtensionContext } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
/** Restarts wait for each other, so that there is never more than one server. */
let queue: Promise<void> = Promise.resolve();

export function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    commands.registerCommand("ctlc.restart", restart),
    workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("ctlc.path")) {
        void restart();
      }
    }),
  );
  return restart();
}

export async function deactivate(): Promise<void> {
  const old = client;
  client = undefined;
  if (old?.isRunning()) {
    await old.stop();
  }
}

function restart(): Promise<void> {
  queue = queue.then(deactivate).then(start, start);
  return queue;
}

async function start(): Promise<void> {
  const command = workspace.getConfiguration("ctlc").get<string>("path") || "ctlc";
  client = new LanguageClient("ctlc", { command, args: ["lsp"] }, { documentSelector: [{ language: "ctl" }] });
  try {
    await client.start();
  } catch {
    void window.showErrorMessage(`Cannot run "${command} lsp". Install ctlc, or give its path in the setting ctlc.path.`);
  }
}
