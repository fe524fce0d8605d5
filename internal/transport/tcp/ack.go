package tcp

import (
	"github.com/gust-testbed/gust/internal/transport/tcp/segment"
	"github.com/gust-testbed/gust/internal/transport/tcp/stream"
)

// phase is how a sender is answering congestion. It reduces its window only
// when it leaves steady, and so once a round trip at most.
type phase uint8

const (
	steady phase = iota
	reducing
	fastRecovery
	afterTimeout
)

// smallestThreshold is in segments (RFC 5681 §3.1).
const smallestThreshold = 2

// receiveAck handles an Ack for a place from acked to nextSeq. A pure Ack
// comes without data.
func (c *Conn) receiveAck(h *segment.Header, ack int64, pure bool) {
	limit := ack + c.PeerWindow(h)
	duplicate := pure && ack == c.acked && limit == c.sendLimit
	c.sendLimit = limit
	c.finAcked = c.finSent && ack > c.sent
	if c.board.Len() == 0 {
		if c.Established() && limit > c.sent {
			c.timeouts = 0
			c.timer.Stop() // the window needs no more probes
		}
		if c.recovery != nil {
			c.recovery.Acked(h)
		}
		return
	}

	advanced := ack > c.acked
	c.acked = ack
	n := c.updateBoard(h)
	if advanced {
		if c.timeouts > 0 {
			c.rtt.recover()
		}
		c.timeouts = 0
		c.restartTimer()
	}
	marked := c.ecn && h.Flags.Has(segment.ECE)
	c.congestion.Observe(n.segments, marked)

	// An Ack for phaseEnd itself still echoes the marks that were answered.
	if ack > c.phaseEnd {
		c.phase = steady
	}
	if marked {
		c.Reduce(false)
	}
	if c.phase == steady || c.phase == afterTimeout {
		c.grow(n.segments, advanced)
	}
	if ack == c.phaseEnd && (c.phase != reducing || c.board.Len() == 0) {
		c.phase = steady
	}
	if c.sack {
		c.detectLoss()
	} else {
		c.detectLossWithoutSACK(n.segments, duplicate)
	}
	if c.recovery != nil {
		c.recovery.Acked(h)
	}
	if c.board.Len() == 0 && !c.owner.Unsent() {
		c.board.Shrink() // the connection may now idle for long
	}
}

// updateBoard takes in what an Ack reports, and times the round trip by it.
func (c *Conn) updateBoard(h *segment.Header) news {
	var n news
	c.board.acknowledge(c.acked, &n)
	for _, b := range h.Blocks[:h.NumBlocks] {
		if r := c.blockRange(b); c.sack && r.End > c.acked && r.End <= c.sent {
			c.board.sack(r, &n)
		}
	}
	if n.segments > 0 && !n.ambiguous {
		c.rtt.sample(c.now() - n.sentAt)
	}
	return n
}

func (c *Conn) blockRange(b segment.Block) stream.Range {
	return stream.Range{Start: segment.Unwrap(b.Left-c.sendBase, c.acked), End: segment.Unwrap(b.Right-c.sendBase, c.acked)}
}

func (c *Conn) restartTimer() {
	if c.board.Len() == 0 {
		c.timer.Stop()
	} else {
		c.startTimer()
	}
}

func (c *Conn) startTimer() {
	c.timeoutAt = c.now() + c.rto()
	c.timer.Set(c.timeoutAt)
}

// grow opens the window, but only one that was in use, by Linux's rule: more
// than half of it in slow start, and all of it afterwards.
func (c *Conn) grow(segments int, advanced bool) {
	w := &c.window
	switch {
	case !advanced:
	case w.Size < w.Threshold:
		if w.Size < float64(2*c.peak) {
			w.Size = min(w.Size+float64(segments), w.Threshold)
		}
	case w.Size < float64(c.peak+1):
		w.Size += float64(float64(segments) * c.congestion.Increase(*w)) // the conversion forbids a fused multiply-add
	}
}

// Reduce answers a loss that needs no retransmission, or else a mark, unless
// the window was already reduced in this round trip.
func (c *Conn) Reduce(loss bool) {
	if c.phase != steady {
		return
	}
	c.window.Threshold = max(c.congestion.Decrease(c.window, loss), smallestThreshold)
	c.window.Size = min(c.window.Size, c.window.Threshold)
	c.phase, c.phaseEnd, c.reduced = reducing, c.sent, c.ecn
}

// detectLoss marks the segments that SACKs show to be lost.
func (c *Conn) detectLoss() {
	switch b := &c.board; {
	case b.sacked >= dupThresh:
		c.recoverBelow(b.highest[dupThresh-1])
	case b.sacked > 0 && b.sacked == b.Len()-1 && !c.canSendNew(): // early retransmit (RFC 5827 §3.2)
		c.recoverBelow(b.highest[0])
	}
}

// detectLossWithoutSACK is NewReno (RFC 6582). As in Linux, each duplicate Ack
// takes a segment out of the pipe, in place of inflating the window.
func (c *Conn) detectLossWithoutSACK(acked int, duplicate bool) {
	b := &c.board
	switch {
	case c.phase == afterTimeout: // duplicates now come from needless retransmissions
	case duplicate:
		b.presumed++
	case acked > 0 && c.phase == fastRecovery:
		b.presumed -= acked - 1
	case acked > 0:
		b.presumed = 0
	}
	b.presumed = max(min(b.presumed, b.Len()-1), 0)
	if b.presumed >= dupThresh || acked > 0 && c.phase == fastRecovery {
		c.recoverBelow(b.First() + 1)
	}
}

// recoverBelow gives up the segments below a number for lost, and starts fast
// recovery unless a recovery is under way (RFC 6675 §5).
func (c *Conn) recoverBelow(end int) {
	c.board.loseBelow(end)
	if c.board.lost == 0 || c.phase >= fastRecovery {
		return
	}
	c.Reduce(true)
	c.phase, c.phaseEnd = fastRecovery, c.sent
	if o := c.board.takeForResend(c.board.lostBelow); o != nil {
		c.resend(o)
		c.restartTimer()
	}
}

// retransmitOnTimeout follows RFC 6298 §5 and RFC 6675 §5.1.
func (c *Conn) retransmitOnTimeout() {
	c.Reduce(true)
	c.window.Size, c.phase, c.phaseEnd = 1, afterTimeout, c.sent
	c.timeouts++
	c.rtt.backOff()
	c.board.loseAll()
	c.resendBelow(c.board.lostBelow)
	c.restartTimer()
	c.owner.TimedOut()
}
