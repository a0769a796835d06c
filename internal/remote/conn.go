package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/internal/event"
)

// Server is a NATS server with JetStream, and how to get in.
type Server struct {
	URL         string // several servers of one cluster are separated by commas
	Credentials string // a .creds file
	CA          string // a PEM file of the authorities to trust, in place of the system's
	Cert, Key   string // PEM files, for a server that asks for a client certificate
}

var login = regexp.MustCompile(`[^/,]*@`)

// String returns the URL without any password or token.
func (s Server) String() string { return login.ReplaceAllString(s.URL, "") }

func (s Server) options() []nats.Option {
	options := []nats.Option{
		nats.Name("swarm"), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(beat / 4), nats.ReconnectJitter(beat/10, beat/10), nats.PingInterval(lease),
		nats.ReconnectBufSize(-1), // while the server is away, fail at once and let persist try again
		nats.NoCallbacksAfterClientClose(),
	}
	if s.Credentials != "" {
		options = append(options, nats.UserCredentials(s.Credentials))
	}
	if s.CA != "" {
		options = append(options, nats.RootCAs(s.CA))
	}
	if s.Cert != "" || s.Key != "" {
		options = append(options, nats.ClientCert(s.Cert, s.Key))
	}
	return options
}

// conn is a connection, and all that swarm keeps on the server.
type conn struct {
	server   Server
	nats     *nats.Conn
	js       jetstream.JetStream
	journals jetstream.Stream
	objects  jetstream.ObjectStore
	tickets  jetstream.Consumer
}

func connect(ctx context.Context, s Server, emit func(event.Event)) (*conn, error) {
	warn := func(format string, args ...any) {
		emit(event.Event{Kind: event.Warning, Text: fmt.Sprintf(format, args...)})
	}
	nc, err := nats.Connect(s.URL, append(s.options(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { warn("NATS: %v", err) }),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { warn("lost the connection to %s; trying again", s) }),
		nats.ReconnectHandler(func(nc *nats.Conn) {
			emit(event.Event{Kind: event.Notice, Text: fmt.Sprintf("connected to %s again", s)})
			// It may have come back empty. Names are all that the old handles hold, so they stay good.
			if _, err := provide(context.WithoutCancel(ctx), s, nc); err != nil && nc.IsConnected() {
				warn("%v", err)
			}
		}),
	)...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS at %s: %s\n"+
			"hint: start a server with nats-server -js; for one that is secured, see --nats-creds, --nats-ca, --nats-cert and --nats-key",
			s, login.ReplaceAllString(err.Error(), ""))
	}
	c, err := provide(ctx, s, nc)
	if err != nil {
		nc.Close()
	}
	return c, err
}

// provide creates what the server lacks. What is there stays as it is, so that
// an operator can give it replicas or limits.
func provide(ctx context.Context, s Server, nc *nats.Conn) (*conn, error) {
	c := &conn{server: s, nats: nc}
	var err error
	if c.js, err = jetstream.New(nc); err != nil {
		return nil, err
	}
	_, err = c.stream(ctx, queueStream, queueSubject, jetstream.WorkQueuePolicy)
	if err == nil {
		c.journals, err = c.stream(ctx, journalStream, journalSubject+">", jetstream.LimitsPolicy)
	}
	if err == nil {
		if c.objects, err = c.js.ObjectStore(ctx, objectBucket); errors.Is(err, jetstream.ErrBucketNotFound) {
			c.objects, err = c.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: objectBucket, TTL: lifetime})
		}
	}
	if err == nil {
		if c.tickets, err = c.js.Consumer(ctx, queueStream, consumerName); errors.Is(err, jetstream.ErrConsumerNotFound) {
			c.tickets, err = c.js.CreateConsumer(ctx, queueStream, jetstream.ConsumerConfig{
				Durable: consumerName, AckWait: lease, MaxAckPending: -1, MaxWaiting: 10_000,
			})
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use JetStream at %s: %w\nhint: start the server with -js, and let this user's account use it", s, errors.Join(err, nc.LastError()))
	}
	return c, nil
}

func (c *conn) stream(ctx context.Context, name, subject string, retention jetstream.RetentionPolicy) (jetstream.Stream, error) {
	if stream, err := c.js.Stream(ctx, name); !errors.Is(err, jetstream.ErrStreamNotFound) {
		return stream, err
	}
	return c.js.CreateStream(ctx, jetstream.StreamConfig{Name: name, Subjects: []string{subject}, Retention: retention, MaxAge: lifetime})
}

// persist gives do a limited time, and tries again while the server fails to
// answer. Since a lost answer hides a success, do must be safe to repeat.
func (c *conn) persist(ctx context.Context, limit time.Duration, do func(context.Context) error) error {
	for began := time.Now(); ; {
		limited, cancel := context.WithTimeout(ctx, limit)
		err := do(limited)
		cancel()
		if err == nil || final(err) {
			return err
		}
		if !sleep(ctx, beat/10) {
			return ctx.Err()
		}
		if time.Since(began) > patience || c.nats.IsClosed() {
			return fmt.Errorf("gave up on NATS at %s: %w", c.server, err)
		}
	}
}

// final reports whether err is the server's answer, and not the lack of one.
func final(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.Code < http.StatusInternalServerError && !errors.Is(err, jetstream.ErrStreamNotFound)
	}
	return errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, errTooLarge) ||
		errors.Is(err, jetstream.ErrObjectNotFound) || errors.Is(err, jetstream.ErrDigestMismatch) || errors.Is(err, jetstream.ErrBadObjectMeta)
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// call returns the answer of whoever listens on a subject.
func (c *conn) call(ctx context.Context, subject string) (answer string, ok bool) {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	msg, err := c.nats.RequestWithContext(ctx, subject, nil)
	if err != nil {
		return "", false
	}
	return string(msg.Data), true
}

var errTooLarge = fmt.Errorf("it is larger than %d MiB", maxObject>>20)

// transfer is persist for objects. A try that the server's restart leaves
// hanging costs little at first, and a large object gets its time in the end.
func (c *conn) transfer(ctx context.Context, do func(context.Context) error) error {
	limit := lease / 2
	return c.persist(ctx, patience, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		err := do(ctx)
		if ctx.Err() != nil {
			limit *= 2
		}
		return err
	})
}

func (c *conn) put(ctx context.Context, name string, data []byte) error {
	if len(data) > maxObject {
		return errTooLarge
	}
	return c.transfer(ctx, func(ctx context.Context) error {
		_, err := c.objects.PutBytes(ctx, name, data)
		return err
	})
}

func (c *conn) get(ctx context.Context, name string) (data []byte, err error) {
	err = c.transfer(ctx, func(ctx context.Context) error {
		object, err := c.objects.Get(ctx, name)
		if err != nil {
			return err
		}
		defer object.Close()
		if data, err = io.ReadAll(io.LimitReader(object, maxObject+1)); len(data) > maxObject {
			return errTooLarge
		}
		return err
	})
	return data, err
}
