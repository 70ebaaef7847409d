// Opens a file at the fault that a request was refused for, and asks again once it is saved.

import { $, button, h, put, trying } from "./dom.js";
import { Editor } from "./editor.js";
import { isInFolder, saveAsking, wasJustUploaded } from "./files.js";
import { view } from "./server.js";

const dialog = $("#mending");
const editor = new Editor($(".editor", dialog), () => {});

async function open(name, problems, retry) {
  const { text, version, crlf } = await view("open_text", { name });
  put($("h2", dialog), name);
  put($(".faults", dialog), problems.slice(0, 5).map(({ line, cause, remedy }) => h("p", null, h("strong", null, `Line ${line}: ${cause}. `), remedy)));
  dialog.showModal();
  editor.open(text);
  editor.mark(problems.map((problem) => ({ ...problem, severity: "error" })));
  editor.goTo(problems[0].line);
  $(".primary", dialog).onclick = () =>
    trying($("[role=alert]", dialog), async () => {
      if (!(await saveAsking(name, crlf ? editor.text.replaceAll("\n", "\r\n") : editor.text, version))) return;
      dialog.close();
      retry();
    });
}

$(".cancel", dialog).onclick = () => dialog.close();
addEventListener("refused", ({ detail: { problems, retry, box } }) => {
  const { file } = problems.find((problem) => problem.line && isInFolder(problem.file)) ?? {};
  if (!file || dialog.open || /\.(xlsx|zip|gz|bz2|pbf|planpro)$/i.test(file)) return;
  const own = problems.filter((problem) => problem.file === file && problem.line);
  const mend = () => open(file, own, retry).catch((error) => box.append(h("p", null, error.message)));
  box.append(button(`Mend ${file} at line ${own[0].line}`, mend, { class: "remedy" }));
  if (wasJustUploaded(file)) mend();
});
