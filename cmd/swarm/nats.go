package main

import (
	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/remote"
)

// natsFlags are those that coordinators and workers share.
func natsFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "nats", Usage: "pass jobs between machines through the NATS server at `URL`"},
		&cli.StringFlag{Name: "nats-creds", Usage: "log in to NATS with this credentials `FILE`", TakesFile: true},
		&cli.StringFlag{Name: "nats-ca", Usage: "use TLS, and trust the authorities in this PEM `FILE`", TakesFile: true},
		&cli.StringFlag{Name: "nats-cert", Usage: "show NATS the client certificate in this PEM `FILE`", TakesFile: true},
		&cli.StringFlag{Name: "nats-key", Usage: "the PEM `FILE` with the key of --nats-cert", TakesFile: true},
	}
}

func natsServer(c *cli.Context) remote.Server {
	return remote.Server{
		URL: c.String("nats"), Credentials: c.String("nats-creds"),
		CA: c.String("nats-ca"), Cert: c.String("nats-cert"), Key: c.String("nats-key"),
	}
}
