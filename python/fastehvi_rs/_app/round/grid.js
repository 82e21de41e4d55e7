const DOUBLE_CLICK = 500; // In milliseconds.

// A sheet's cells as inputs. The server saves them, and `settled` counts the entries it has answered.
export default {
  template: `
    <div class="scrolls"><table class="grid" @keydown="pressed">
      <thead><tr>
        <th class="written" scope="col">row</th>
        <th v-for="c in columns" :class="c.kind" scope="col">{{ c.name }}</th><td v-if="!locked"></td>
      </tr></thead>
      <tbody v-for="(row, i) in rows" :key="version + ':' + row.line">
        <tr>
          <td class="written"><span>{{ row.line }}</span></td>
          <td v-for="c in columns" :key="c.j" :class="[c.kind, stateOf(row, c)]">
            <input v-if="!locked && c.open" :value="textOf(row, c)" :data-at="i + ':' + c.j"
              :aria-label="c.name + ', run ' + (i + 1)" :aria-invalid="c.j in row.problems"
              :style="{ minWidth: c.width + 'ch' }" size="1" autocomplete="off" spellcheck="false"
              @input="typing(row, c, $event)" @blur="send(row.line + ':' + c.j)"
              @focus="$event.target.select()" @paste="pasted(row, c, $event)">
            <span v-else>{{ row.cells[c.j] }}</span>
          </td>
          <td v-if="!locked" class="tool">
            <button :aria-label="'Remove run ' + (i + 1)" title="Remove this run"
              @click="remove(row, $event)">✕</button>
          </td>
        </tr>
        <tr v-for="(problem, j) in row.problems" class="problem">
          <td :colspan="columns.length + 1"><span role="alert">{{ problem }}</span></td>
        </tr>
      </tbody>
    </table></div>`,
  props: {
    columns: Array,
    rows: Array,
    locked: Boolean,
    refused: Boolean,
    version: Number,
    settled: Number,
  },
  emits: ["entered", "pasted", "removed", "undone", "redone"],
  // By "line:column", what is being typed, or was sent and has no answer yet.
  data: () => ({ typed: {}, sent: 0, removedAt: -Infinity }),
  mounted() {
    this.leaving = (event) =>
      (this.refused || Object.keys(this.typed).length) && event.preventDefault();
    addEventListener("beforeunload", this.leaving);
  },
  unmounted() {
    removeEventListener("beforeunload", this.leaving);
  },
  watch: {
    settled(count) {
      for (const [key, cell] of Object.entries(this.typed)) {
        if (cell.number && cell.number <= count) delete this.typed[key];
      }
    },
    version() {
      Object.keys(this.typed).forEach(this.send);
      this.typed = {};
    },
  },
  methods: {
    isInUse() {
      return this.$el.contains(document.activeElement) || Object.keys(this.typed).length > 0;
    },
    textOf(row, column) {
      return this.typed[`${row.line}:${column.j}`]?.text ?? row.cells[column.j];
    },
    stateOf(row, column) {
      if (`${row.line}:${column.j}` in this.typed) return "unsaved";
      return column.j in row.problems ? "doubtful" : "";
    },
    typing(row, column, event) {
      const place = { line: row.line, j: column.j, version: this.version };
      this.typed[`${row.line}:${column.j}`] = { ...place, text: event.target.value };
    },
    send(key) {
      const cell = this.typed[key];
      if (!cell || cell.number) return;
      cell.number = ++this.sent;
      this.$emit("entered", cell.version, cell.line, cell.j, cell.text, cell.number);
    },
    // The next row moves under the pointer, where a double click would remove it too.
    remove(row, event) {
      if (event.detail > 1 || event.timeStamp < this.removedAt + DOUBLE_CLICK) return;
      this.removedAt = event.timeStamp;
      this.$emit("removed", this.version, row.line);
    },
    pasted(row, column, event) {
      const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
      if (!/[\t\n]/.test(text)) return;
      event.preventDefault();
      delete this.typed[`${row.line}:${column.j}`];
      this.$emit("pasted", this.version, row.line, column.j, text);
    },
    pressed(event) {
      if (!event.target.dataset.at || event.isComposing) return;
      const [i, j] = event.target.dataset.at.split(":").map(Number);
      const key = `${this.rows[i].line}:${j}`;
      const step = { ArrowUp: -1, ArrowDown: 1, Enter: event.shiftKey ? -1 : 1 }[event.key];
      if (step) {
        this.send(key);
        this.$el.querySelector(`[data-at="${i + step}:${j}"]`)?.focus();
      } else if (event.key === "Escape" && !this.typed[key]?.number) {
        delete this.typed[key];
      } else if (
        /^[yz]$/i.test(event.key) && (event.ctrlKey || event.metaKey) && !this.typed[key]
      ) {
        this.$emit(/z/i.test(event.key) && !event.shiftKey ? "undone" : "redone");
      } else return;
      event.preventDefault();
    },
  },
};
