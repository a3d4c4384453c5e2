# GitHub's and PyPA's own actions follow their release tags. Any other needs a commit hash.
rules:
  unpinned-uses:
    config:
      policies:
        actions/*: ref-pin
        pypa/*: ref-pin
