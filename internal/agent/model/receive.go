package model

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// maxBody bounds a reply. A stream spends some 300 bytes on each token.
const maxBody = 64 << 20

var errTooLong = fmt.Errorf("the reply is longer than %d MiB", maxBody>>20)

// received is a response body. It is read the same way whatever was asked for
// and whatever its content type claims, as servers get both wrong.
type received struct {
	body     []byte            // without the framing of a stream
	values   []json.RawMessage // the JSON values in it: one, or one for each event
	streamed bool
	done     bool  // the stream said that it was over
	err      error // why the body is not whole
}

var (
	filler    = regexp.MustCompile(`^(:|event:|id:|retry:|data:\s*([\w-]*|\{"type": ?"ping"\s*\})$|$)`)
	lastEvent = regexp.MustCompile(`"type": ?"(response\.(completed|incomplete|failed)|message_stop)"`)
)

// receive reads body up to limit, and calls progress for each line that is more
// than a keep-alive.
func receive(body io.Reader, limit int64, progress func()) (r received) {
	limited := &io.LimitedReader{R: body, N: limit}
	for lines := bufio.NewReader(limited); r.err == nil && !r.done; {
		var line []byte
		line, r.err = lines.ReadBytes('\n')
		line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
		if filler.Match(line) {
			continue
		}
		progress()
		if data, ok := bytes.CutPrefix(line, []byte("data:")); ok {
			line, r.streamed = bytes.TrimSpace(data), true
			if r.done = string(line) == "[DONE]"; r.done {
				break
			}
			r.done = lastEvent.Match(line) && json.Valid(line)
		}
		r.body = append(append(r.body, line...), '\n')
	}
	if limited.N == 0 {
		return received{err: errTooLong}
	}
	if errors.Is(r.err, io.EOF) {
		r.err = nil
	}

	if !r.streamed && !bytes.HasPrefix(r.body, []byte("{")) && !json.Valid(r.body) {
		return r // a page of text
	}
	for values := json.NewDecoder(bytes.NewReader(r.body)); values.More(); {
		var value json.RawMessage
		if err := values.Decode(&value); err != nil {
			r.err, r.done = cmp.Or(r.err, err), false
			break
		}
		r.values = append(r.values, value)
	}
	return r
}

// refusal returns the error that came in spite of a good status, if any.
func (r received) refusal() json.RawMessage {
	type carrier struct{ Error json.RawMessage }
	for _, value := range r.values {
		v := decode[struct {
			carrier
			Type, Object string
			Response     carrier
			Choices      []carrier
		}](value)
		if v.Type == "error" || v.Object == "error" {
			return value
		}
		for _, c := range slices.Concat(v.Choices, []carrier{v.carrier, v.Response}, decode[[]carrier](value)) {
			if words, tags := gather(c.Error); len(words)+len(tags) > 0 {
				return c.Error
			}
		}
	}
	return nil
}

// lack says why r holds no whole reply.
func (r received) lack() *failure {
	switch {
	case errors.Is(r.err, errTooLong):
		return &failure{kind: odd, words: r.err.Error()}
	case r.err != nil:
		return &failure{kind: outage, words: "the reply broke off: " + r.err.Error()}
	case r.streamed:
		return &failure{kind: outage, words: "the stream ended before the reply did"}
	}
	return &failure{kind: noReply, words: "the response holds no reply: " + cmp.Or(plain(r.body), "it is empty")}
}
