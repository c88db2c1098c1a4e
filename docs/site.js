// The search takes a leading hyphen for "without", so that --tau would find nothing.
document.addEventListener(
  "input",
  ({ target }) => {
    if (!target.matches(".md-search__input")) return;
    const words = target.value.replace(/(^|\s)-+(?=[\w\s])/g, "$1");
    if (words !== target.value) target.value = words;
  },
  true,
);
