package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// entry is one message of a journal. A worker's first entry claims the job, and
// one with neither an event nor an ending is a heartbeat.
type entry struct {
	// From the coordinator:
	Base gitops.Hash // in the first entry
	Stop bool

	// From a worker:
	Delivery int // from 1, and one more with each claim
	Worker   string
	Event    *event.Event
	Ending   *ending
}

func (e entry) encode() ([]byte, error) { return json.Marshal(entryToWire(e)) }

// decodeEntry returns the zero entry for a message that is not an entry.
func decodeEntry(data []byte) entry {
	var wire wireEntry
	if json.Unmarshal(data, &wire) != nil {
		return entry{}
	}
	return entryFromWire(wire)
}

// ending is what came of a job.
type ending struct {
	Bundle  bool // the object store holds a change
	Refusal *rules.Refusal
	Limit   *quota.Limit // beside Refusal, which is all that an older coordinator reads
	Error   string       // why the run must stop
	Stopped bool         // the work was broken off
	Deadly  bool         // too many workers went silent on it
}

// journal is one end's place in the history of a job.
//
// JetStream accepts the ack of a worker whose ticket has long gone to another,
// so acks decide nothing. Instead the server takes a worker's entry only if it
// directly follows the last one that the worker knows. Once another has claimed
// the job, or the coordinator has erased it, the first can add nothing.
type journal struct {
	conn *conn
	job  string // the task's key, a dot, and a part of its own
	at   uint64 // the last entry that was read or written
}

var (
	errNoEntry = errors.New("no such entry")
	errLost    = errors.New("the job was withdrawn, or has gone to another worker")
)

func (j *journal) subject() string { return journalSubject + j.job }

// bundleName names the object that holds the change of one delivery.
func (j *journal) bundleName(delivery int) string { return fmt.Sprintf("%s.%d", j.job, delivery) }

// next reads on.
func (j *journal) next(ctx context.Context) (entry, []byte, error) {
	return j.read(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return j.conn.journals.GetMsg(ctx, j.at+1, jetstream.WithGetMsgSubject(j.subject()))
	})
}

// last skips to the end.
func (j *journal) last(ctx context.Context) (entry, error) {
	e, _, err := j.read(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return j.conn.journals.GetLastMsgForSubject(ctx, j.subject())
	})
	return e, err
}

func (j *journal) read(ctx context.Context, get func(context.Context) (*jetstream.RawStreamMsg, error)) (e entry, data []byte, err error) {
	err = j.conn.persist(ctx, answerTime, func(ctx context.Context) error {
		msg, err := get(ctx)
		if err == nil {
			j.at, data = msg.Sequence, msg.Data
		}
		return err
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return entry{}, nil, errNoEntry
	}
	return decodeEntry(data), data, err
}

// write adds a coordinator's entry, whatever came before.
func (j *journal) write(ctx context.Context, e entry) error {
	data, _ := e.encode() // such an entry holds nothing that could fail
	return j.conn.persist(ctx, answerTime, func(ctx context.Context) error {
		_, err := j.conn.js.Publish(ctx, j.subject(), data)
		return err
	})
}

// append adds a worker's entry, or returns errLost. It calls stop if it finds
// that the coordinator has asked for that.
func (j *journal) append(ctx context.Context, e entry, stop func()) error {
	data, err := e.encode()
	if err != nil {
		return err
	}
	for {
		err := j.conn.persist(ctx, answerTime, func(ctx context.Context) error {
			ack, err := j.conn.js.Publish(ctx, j.subject(), data, jetstream.WithExpectLastSequencePerSubject(j.at))
			if err == nil {
				j.at = ack.Sequence
			}
			return err
		})
		if !overtaken(err) {
			return err
		}
		switch other, raw, err := j.next(ctx); {
		case bytes.Equal(raw, data):
			return nil // an earlier try arrived, and only its answer was lost
		case other.Stop:
			stop()
		case err == nil, errors.Is(err, errNoEntry):
			return errLost
		default:
			return err
		}
	}
}

func overtaken(err error) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

// erase ends the job for good: no one can read its result or add to it.
func (j *journal) erase(ctx context.Context, delivery int) error {
	err := j.conn.persist(ctx, answerTime, func(ctx context.Context) error {
		return j.conn.journals.Purge(ctx, jetstream.WithPurgeSubject(j.subject()))
	})
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, answerTime)
		defer cancel()
		// What these miss expires.
		_ = j.conn.objects.Delete(ctx, j.job)
		_ = j.conn.objects.Delete(ctx, j.bundleName(delivery))
	}
	return err
}
