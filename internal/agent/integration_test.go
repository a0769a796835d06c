//go:build integration

package agent

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/swarm/tasks"
)

// onLoopback is loaded before the server, which by itself listens on every
// interface. It picks a free port on loopback and prints it.
const onLoopback = `
const { Server } = require("node:net");
const listen = Server.prototype.listen;
Server.prototype.listen = function () {
	return listen.call(this, 0, "127.0.0.1", () => console.log("port " + this.address().port));
};`

func TestServerEverything(t *testing.T) {
	dir := t.TempDir()
	const pkg = "@modelcontextprotocol/server-everything"
	install := exec.CommandContext(t.Context(), "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix", dir, pkg+"@2026.8.31")
	if out, err := install.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	program := filepath.Join(dir, "node_modules", pkg, "dist/index.js")

	for name, address := range map[string]string{"stdio": "node '" + program + "' stdio", "http": serveHTTP(t, program)} {
		t.Run(name, func(t *testing.T) {
			f := setUp(t)
			f.openBox(dir)
			f.offer("all", tasks.Tool{MCP: address})
			f.play(
				exchange{call("all_echo", "message", "hello"), "Echo: hello"},
				exchange{callJSON("all_get-sum", `{"a": 40, "b": "2"}`), "42"},
				exchange{callJSON("all_get-sum", `{"a": 40}`), "takes {a: number, b: number}"},
				exchange{call("all_get-tiny-image"), "not text"},
				exchange{call("all_get-resource-links", "count", "1"), "demo://"},
				exchange{call("all_get-structured-content", "location", "Chicago"), "temperature"},
			)
		})
	}
}

func serveHTTP(t *testing.T, program string) (url string) {
	preload := filepath.Join(t.TempDir(), "loopback.cjs")
	ok(t, os.WriteFile(preload, []byte(onLoopback), 0o644))
	server := exec.CommandContext(t.Context(), "node", "--require", preload, program, "streamableHttp")
	server.Env = []string{"PATH=" + os.Getenv("PATH")} // one of its tools tells its environment
	out, err := server.StdoutPipe()
	ok(t, err)
	ok(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if port, found := strings.CutPrefix(lines.Text(), "port "); found {
			return "http://127.0.0.1:" + port + "/mcp"
		}
	}
	t.Fatal("the server ended before it listened")
	return ""
}
