# The tasks that `swarm demo` runs on a small Go project.

check: go test ./...                # must pass on everything that is pushed
workers: 3

# The model is $SWARM_MODEL, and its key $OPENAI_API_KEY.

tasks:
  - id: slug
    goal: >-
      Add text.Slug(s), which lower-cases s and joins its words with "-".
      Add a line about it to the list in README.md.
    owns: [text/slug*.go]           # may create, change and delete these
    extends: [README.md]            # may only add to this
    test: go test ./text -run TestSlug   # must fail before the change, and pass after

  - id: count
    goal: >-
      Add text.Count(s), which returns the number of words in s.
      Add a line about it to the list in README.md.
    owns: [text/count*.go]
    extends: [README.md]
    test: go test ./text -run TestCount

  - id: initials
    goal: Add text.Initials(s), which returns the first letter of each word of s.
    owns: [text/initials*.go]
    test: go test ./text -run TestInitials

  - id: link
    goal: Add Post.Link(), which returns "/posts/" and the slug of the post's title.
    needs: [slug]                   # builds on slug, and lands after it
    extends: [blog/post.go, blog/post_test.go]
    test: go test ./blog -run TestLink

  - id: format
    each: gofmt -s -l .             # one task for each line that this prints
    goal: Format {item}
    run: gofmt -s -w "$SWARM_ITEM"  # a command does the work, not a model
    owns: ["{item}"]
    test: test -z "$(gofmt -s -l "$SWARM_ITEM")"
    repeat: true                    # whenever it is listed, even if it has landed before
