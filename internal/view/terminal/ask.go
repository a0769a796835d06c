package terminal

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
)

// Ask puts a question of yes or no on a terminal. What was typed before it was
// shown is no answer to it.
func Ask(ctx context.Context, in *os.File, out io.Writer, question string) bool {
	if err := discardInput(int(in.Fd())); err != nil {
		return false
	}
	fmt.Fprint(out, "\n"+question+" [y/N] ")
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(in).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		return answer == "y" || answer == "yes"
	case <-ctx.Done():
		return false
	}
}
