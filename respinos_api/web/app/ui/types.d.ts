/** Shapes that views share. */
declare namespace Ui {
  type Children = import("preact").ComponentChildren;
  type Answers = import("./form.js").Answers;
  type InputEvent = Event & { currentTarget: HTMLInputElement };
  type Tone = "critical" | "warning" | "good" | "plain";
  type Options = [value: string, text: string][];
  /** An empty head marks the column of buttons. */
  type Column<T> = [head: string, show: (row: T) => Children];
  type Span = { fromMs: number; toMs: number };
}
