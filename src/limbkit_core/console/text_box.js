// It counts its edits, and takes the server's text only if the server had heard them all.
export default {
  template: `<q-input ref="qRef" :model-value="text" @update:model-value="edit" />`,
  props: { value: String, heard: Number, id: String, _autocomplete: Array },
  data() {
    return { text: this.value, edits: this.heard };
  },
  watch: { value: "updateValue" }, // so that it changes with the rest of the page
  methods: {
    edit(text) {
      this.$emit("edit", ++this.edits, (this.text = text));
    },
    resend() {
      if (this.heard !== this.edits) this.edit(this.text);
    },
    // ui.input calls it by this name.
    updateValue() {
      if (this.heard !== this.edits || this.text === this.value) return;
      // Somebody who has selected all means the next key to replace it, not to follow it.
      const box = this.$refs.qRef.nativeEl;
      const all = box === document.activeElement && box.selectionEnd - box.selectionStart === box.value.length;
      this.text = this.value;
      if (all) this.$nextTick(() => box.select());
    },
  },
};
