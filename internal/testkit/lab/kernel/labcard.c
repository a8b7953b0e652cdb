// SPDX-License-Identifier: GPL-2.0
/*
 * Network cards with clocks of their own (PHCs), on one gigabit segment. eth0 is the
 * server's, and behaves as the driver that the parameter "kind" names. eth1 and up
 * are the clients'.
 *
 * Each clock is a function of the raw clock, and each stamp is computed from the
 * instant of its edge or frame, so the emulator's latency is in none of them.
 * /dev/lab-tap gives every frame with that instant.
 */
#include <linux/delay.h>
#include <linux/etherdevice.h>
#include <linux/ethtool.h>
#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/net_tstamp.h>
#include <linux/prandom.h>
#include <linux/ptp_classify.h>
#include <linux/ptp_clock_kernel.h>
#include <linux/rtnetlink.h>
#include <net/busy_poll.h>

#define CARDS 5
#define WIRE_NS 500
#define BYTE_NS 8
#define TICK_NS 8
#define PULSE_NOISE_NS 5
#define INTERRUPT_NS (20 * NSEC_PER_USEC)
/* Intel's drivers wait this long for a transmit stamp before they free its register. */
#define STAMP_HANG_NS (15 * NSEC_PER_SEC)

/* Rates are fractions of 2^48, and readings are in 2^-48 ns. */
#define POINT 48
#define PPB ((1LL << POINT) / 1000000000)

struct traits {
	const char *name;
	bool has_clock, cross_stamps;
	/* The clock is bcm-phy-ptp's, behind a slow bus with no interrupt. */
	bool in_phy;
	int pins, channels, stamps_in_flight;
	/* From the start of a read's bracket to the latch, and from there to its end. */
	int before_ns, after_ns;
};

static const struct traits kinds[] = {
	{ "igc", .has_clock = true, .cross_stamps = true, .pins = 4, .channels = 2, .stamps_in_flight = 4, .before_ns = 700, .after_ns = 500 },
	{ "igb", .has_clock = true, .pins = 4, .channels = 2, .stamps_in_flight = 1, .before_ns = 900, .after_ns = 600 },
	{ "cm5", .has_clock = true, .in_phy = true, .pins = 1, .channels = 1, .stamps_in_flight = 16, .before_ns = 141000, .after_ns = 77000 },
	{ "macb", .has_clock = true, .stamps_in_flight = 16, .before_ns = 600, .after_ns = 600 },
	{ "genet" },
};

struct card {
	const struct traits *is;
	struct net_device *net;
	struct napi_struct napi;
	struct kernel_hwtstamp_config stamping;
	struct ptp_clock_info info;
	struct ptp_clock *clock;
	struct ptp_pin_desc pins[4];

	/* The clock showed reading at the raw time since. */
	__int128 reading;
	s64 since, crystal, tuning;

	/* Sent frames whose stamps are not yet reported. */
	struct sk_buff_head stamped;
	struct hrtimer report_timer;
	s64 hung_until;
};

struct pending_stamp { s64 stamp, due; };
#define PENDING(skb) ((struct pending_stamp *)(skb)->cb)

static struct card cards[CARDS];
static struct card *const server = cards;
#define CARD(ptp) container_of(ptp, struct card, info)

/* Guards the clocks, the pulse and the tap. */
static DEFINE_SPINLOCK(lock);
static DEFINE_MUTEX(phy_bus);
static struct rnd_state dice;

static char *kind = "igb";
module_param(kind, charp, 0444);
/* The server's pin that the pulse is wired to. */
static int wired_pin;
module_param(wired_pin, int, 0444);

/* Faults of the server's card. An "every" of 0 is never. */
static int pulse_delay_ns, stamp_delay_ns, lose_stamp_every, time_out_every, drift_ppb_per_s;
module_param(pulse_delay_ns, int, 0644);
module_param(stamp_delay_ns, int, 0644);
module_param(lose_stamp_every, int, 0644);
module_param(time_out_every, int, 0644);
module_param(drift_ppb_per_s, int, 0644);

/* What has happened to the server's card. */
static unsigned int steered, captures_destroyed, stale_events, stamps_lost, timeouts, tap_overruns;
module_param(steered, uint, 0444);
module_param(captures_destroyed, uint, 0444);
module_param(stale_events, uint, 0444);
module_param(stamps_lost, uint, 0444);
module_param(timeouts, uint, 0444);
module_param(tap_overruns, uint, 0444);

static s64 raw_now(void) { return ktime_get_raw_ns(); }
static s64 noise(s64 size) { return (s64)(prandom_u32_state(&dice) % (2 * size + 1)) - size; }
static bool turn(unsigned int *count, int every) { return every > 0 && ++*count % every == 0; }

static void spin_until(s64 raw)
{
	while (raw_now() < raw)
		;
}

/* The clocks */

static __int128 exact(struct card *c, s64 raw)
{
	return c->reading + (__int128)(raw - c->since) * ((1LL << POINT) + c->crystal + c->tuning);
}

static s64 shown(struct card *c, s64 raw) { return ((s64)(exact(c, raw) >> POINT) + TICK_NS / 2) & -TICK_NS; }

static s64 stamp(struct card *c, s64 raw)
{
	guard(spinlock_irqsave)(&lock);
	return shown(c, raw);
}

/* Comes before each change of rate. */
static void catch_up(struct card *c)
{
	s64 now = raw_now();

	c->reading = exact(c, now);
	c->since = now;
}

static void set_clock(struct card *c, s64 ns)
{
	c->since = raw_now();
	c->reading = (__int128)ns << POINT;
}

static struct hrtimer wander_timer;

static enum hrtimer_restart wander(struct hrtimer *timer)
{
	guard(spinlock_irqsave)(&lock);
	for (struct card *c = cards; c < cards + CARDS; c++) {
		catch_up(c);
		c->crystal += noise(PPB);
	}
	server->crystal += drift_ppb_per_s * PPB;
	hrtimer_forward_now(timer, NSEC_PER_SEC);
	return HRTIMER_RESTART;
}

/* The server's pulse input */

static struct { s64 raw; bool rising; } edges[2];
static int next_edge = ARRAY_SIZE(edges);
static struct hrtimer edge_timer;
static bool capturing[2];
/* The PHY has one register for a pulse's time and for a read's. */
static s64 phy_register;
static bool phy_captured, phy_suspended;

static bool phy_asleep(struct card *c) { return c->is->in_phy && !netif_carrier_ok(c->net); }

static void report_edge(int channel, s64 ns)
{
	struct ptp_clock_event event = { .type = PTP_CLOCK_EXTTS, .index = channel, .timestamp = ns };

	ptp_clock_event(server->clock, &event);
}

/* Lets the edges up to now take effect. Nothing runs at an edge itself, as on the real PHY. */
static void pass_edges(void)
{
	struct ptp_pin_desc *pin = &server->pins[wired_pin];

	for (; next_edge < ARRAY_SIZE(edges) && edges[next_edge].raw <= raw_now(); next_edge++) {
		s64 ns = shown(server, edges[next_edge].raw + noise(PULSE_NOISE_NS));

		if (pin->func != PTP_PF_EXTTS || !capturing[pin->chan] || phy_asleep(server))
			continue;
		if (!server->is->in_phy) {
			report_edge(pin->chan, ns);
		} else if (edges[next_edge].rising && phy_suspended) {
			captures_destroyed++;
		} else if (edges[next_edge].rising) {
			phy_register = ns;
			phy_captured = true;
		}
	}
}

static ktime_t edge_interrupt(void) { return ktime_get() + edges[next_edge].raw - raw_now() + INTERRUPT_NS; }

static enum hrtimer_restart on_edge(struct hrtimer *timer)
{
	guard(spinlock_irqsave)(&lock);
	pass_edges();
	if (next_edge == ARRAY_SIZE(edges))
		return HRTIMER_NORESTART;
	hrtimer_set_expires(timer, edge_interrupt());
	return HRTIMER_RESTART;
}

/* Takes "BEGINS ENDS FALLING", on the raw clock. A pulse is on time or absent, never late. */
static int set_pulse(const char *text, const struct kernel_param *unused)
{
	s64 begins, ends;
	int falling;

	if (!server->net || sscanf(text, "%lld %lld %d", &begins, &ends, &falling) != 3 || begins < raw_now() + NSEC_PER_MSEC)
		return -EINVAL;
	hrtimer_cancel(&edge_timer);
	guard(spinlock_irqsave)(&lock);
	pass_edges();
	edges[0].raw = begins + pulse_delay_ns;
	edges[0].rising = !falling;
	edges[1].raw = ends + pulse_delay_ns;
	edges[1].rising = falling;
	next_edge = 0;
	if (!server->is->in_phy)
		hrtimer_start(&edge_timer, edge_interrupt(), HRTIMER_MODE_ABS);
	return 0;
}

static const struct kernel_param_ops pulse_ops = { .set = set_pulse };
module_param_cb(pulse, &pulse_ops, NULL, 0200);

/* Without a carrier the PHY always seems to have a capture, and it is the last one. */
static long poll_phy(struct ptp_clock_info *ptp)
{
	guard(mutex)(&phy_bus);
	guard(spinlock_irqsave)(&lock);
	if (!capturing[0])
		return -1;
	pass_edges();
	stale_events += phy_asleep(server);
	if (phy_captured || phy_asleep(server))
		report_edge(0, phy_register);
	phy_captured = false;
	return HZ / 4;
}

static int verify_pin(struct ptp_clock_info *ptp, unsigned int pin, enum ptp_pin_function function, unsigned int channel)
{
	return function == PTP_PF_PHYSYNC ? -EOPNOTSUPP : 0;
}

static int enable(struct ptp_clock_info *ptp, struct ptp_clock_request *request, int on)
{
	struct card *c = CARD(ptp);
	unsigned int flags = request->extts.flags, channel = request->extts.index;

	if (request->type != PTP_CLK_REQ_EXTTS)
		return -EOPNOTSUPP;
	/* The PHY ignores the flags. Intel's cards stamp both edges, and tell those who ask strictly. */
	if (!c->is->in_phy && on && flags & PTP_STRICT_FLAGS && (flags & PTP_EXTTS_EDGES) != PTP_EXTTS_EDGES)
		return -EOPNOTSUPP;
	if ((on || c->is->in_phy) && ptp_find_pin(c->clock, PTP_PF_EXTTS, channel) < 0)
		return -EBUSY;
	if (c != server)
		return 0;
	scoped_guard(spinlock_irqsave, &lock) {
		pass_edges();
		capturing[channel] = on;
	}
	if (on && c->is->in_phy)
		ptp_schedule_worker(c->clock, 0);
	return 0;
}

/* Reading and steering */

static void suspend_capture(bool suspend)
{
	guard(spinlock_irqsave)(&lock);
	pass_edges();
	phy_suspended = suspend;
	captures_destroyed += phy_captured;
	phy_captured = false;
}

static void wait_for_bus(int ns) { usleep_range(ns / NSEC_PER_USEC, ns / NSEC_PER_USEC); }

static int read_phy(struct ptp_clock_info *ptp, struct timespec64 *time, struct ptp_system_timestamp *bracket)
{
	const int fetch_ns = 2700 * NSEC_PER_USEC;
	static unsigned int reads;
	bool times_out;

	guard(mutex)(&phy_bus);
	times_out = turn(&reads, time_out_every);
	suspend_capture(true);
	ptp_read_system_prets(bracket);
	wait_for_bus(server->is->before_ns);
	if (!phy_asleep(server))
		phy_register = stamp(server, raw_now());
	wait_for_bus(server->is->after_ns);
	ptp_read_system_postts(bracket);
	wait_for_bus(fetch_ns);
	*time = ns_to_timespec64(phy_register);
	suspend_capture(false);
	timeouts += times_out;
	return times_out ? -ETIMEDOUT : 0;
}

static int read_clock(struct ptp_clock_info *ptp, struct timespec64 *time, struct ptp_system_timestamp *bracket)
{
	struct card *c = CARD(ptp);
	s64 latched;

	guard(spinlock_irqsave)(&lock);
	ptp_read_system_prets(bracket);
	latched = raw_now() + c->is->before_ns;
	spin_until(latched + c->is->after_ns);
	ptp_read_system_postts(bracket);
	*time = ns_to_timespec64(shown(c, latched));
	return 0;
}

static int cross_stamp(struct ptp_clock_info *ptp, struct system_device_crosststamp *cross)
{
	struct system_time_snapshot now;

	ktime_get_snapshot(&now);
	cross->device = stamp(CARD(ptp), now.raw);
	cross->sys_realtime = now.real;
	cross->sys_monoraw = now.raw;
	return 0;
}

static struct card *steer(struct ptp_clock_info *ptp)
{
	steered += CARD(ptp) == server;
	catch_up(CARD(ptp));
	return CARD(ptp);
}

static int set_time(struct ptp_clock_info *ptp, const struct timespec64 *time)
{
	guard(spinlock_irqsave)(&lock);
	set_clock(steer(ptp), timespec64_to_ns(time));
	return 0;
}

static int step_time(struct ptp_clock_info *ptp, s64 ns)
{
	guard(spinlock_irqsave)(&lock);
	steer(ptp)->reading += (__int128)ns << POINT;
	return 0;
}

static int tune(struct ptp_clock_info *ptp, long ppm_times_65536)
{
	guard(spinlock_irqsave)(&lock);
	steer(ptp)->tuning = (__int128)ppm_times_65536 * PPB * 1000 >> 16;
	return 0;
}

/* Gives the raw clock, the system clock and each card's clock, all at one instant. */
static int get_clocks(char *text, const struct kernel_param *unused)
{
	struct system_time_snapshot now;
	int length;

	guard(spinlock_irqsave)(&lock);
	ktime_get_snapshot(&now);
	length = sprintf(text, "%lld %lld", now.raw, now.real);
	for (struct card *c = cards; c < cards + CARDS; c++)
		length += sprintf(text + length, " %lld", (s64)(exact(c, now.raw) >> POINT));
	return length;
}

static const struct kernel_param_ops clocks_ops = { .get = get_clocks };
module_param_cb(clocks, &clocks_ops, NULL, 0444);

/*
 * The PHY's clock starts again from nothing. Intel's drivers reset a card that
 * loses its link with frames queued, which loads the system's time and ends capture.
 */
static int set_carrier(const char *text, const struct kernel_param *unused)
{
	bool up;

	if (!server->net || kstrtobool(text, &up))
		return -EINVAL;
	scoped_guard(spinlock_irqsave, &lock) {
		pass_edges();
		if (server->is->in_phy && up) {
			set_clock(server, 0);
		} else if (!server->is->in_phy && server->is->pins && !up) {
			set_clock(server, ktime_get_real_ns());
			memset(capturing, 0, sizeof(capturing));
		}
	}
	(up ? netif_carrier_on : netif_carrier_off)(server->net);
	return 0;
}

static const struct kernel_param_ops carrier_ops = { .set = set_carrier };
module_param_cb(carrier, &carrier_ops, NULL, 0200);

/* The tap */

struct tapped {
	/* When the frame began to leave, on the raw clock. */
	s64 left;
	u16 sender, length;
	u8 start[180];
};
static DECLARE_KFIFO_PTR(tap, struct tapped);

static void tap_frame(struct card *from, struct sk_buff *skb, s64 left)
{
	struct tapped frame = { .left = left, .sender = from - cards, .length = skb->len };

	skb_copy_bits(skb, 0, frame.start, min_t(int, skb->len, sizeof(frame.start)));
	guard(spinlock_irqsave)(&lock);
	tap_overruns += !kfifo_put(&tap, frame);
}

/* A read never waits: it returns 0 if nothing has been sent. */
static ssize_t tap_read(struct file *file, char __user *to, size_t size, loff_t *position)
{
	unsigned int copied;

	return kfifo_to_user(&tap, to, size, &copied) ?: copied;
}

static const struct file_operations tap_ops = { .owner = THIS_MODULE, .read = tap_read };
static struct miscdevice tap_device = { .minor = MISC_DYNAMIC_MINOR, .name = "lab-tap", .fops = &tap_ops };

/* The frames */

static struct card *card_of(struct net_device *net) { return *(struct card **)netdev_priv(net); }

/* The PHY knows PTP's event messages alone, and compares the whole version byte. */
static bool can_stamp(struct card *c, struct sk_buff *skb)
{
	struct ptp_header *header;

	if (!c->is->in_phy)
		return true;
	header = ptp_parse_header(skb, ptp_classify_raw(skb));
	return header && header->ver == 2;
}

static enum hrtimer_restart report_stamps(struct hrtimer *timer)
{
	struct card *c = container_of(timer, struct card, report_timer);
	struct sk_buff *skb;

	while ((skb = skb_peek(&c->stamped)) && PENDING(skb)->due <= ktime_get()) {
		struct skb_shared_hwtstamps report = { .hwtstamp = PENDING(skb)->stamp };

		skb_unlink(skb, &c->stamped);
		skb_tstamp_tx(skb, &report);
		consume_skb(skb);
	}
	if (skb)
		hrtimer_start(timer, PENDING(skb)->due, HRTIMER_MODE_ABS_SOFT);
	return HRTIMER_NORESTART;
}

static bool takes_stamp(struct card *c, struct sk_buff *skb)
{
	int busy = skb_queue_len(&c->stamped) + (raw_now() < c->hung_until);

	if (!(skb_shinfo(skb)->tx_flags & SKBTX_HW_TSTAMP) || c->stamping.tx_type != HWTSTAMP_TX_ON || !can_stamp(c, skb))
		return false;
	stamps_lost += c == server && busy >= c->is->stamps_in_flight;
	return busy < c->is->stamps_in_flight;
}

static void stamp_later(struct card *c, struct sk_buff *skb, s64 left)
{
	static unsigned int stamps;
	s64 delay = c->is->in_phy ? 4 * NSEC_PER_MSEC : INTERRUPT_NS;

	if (c == server && turn(&stamps, lose_stamp_every)) {
		stamps_lost++;
		if (!c->is->in_phy && c->is->pins)
			c->hung_until = left + STAMP_HANG_NS;
		return;
	}
	PENDING(skb)->stamp = stamp(c, left);
	PENDING(skb)->due = ktime_get() + delay + (c == server ? stamp_delay_ns : 0);
	skb_queue_tail(&c->stamped, skb_get(skb));
	if (skb_queue_len(&c->stamped) == 1)
		hrtimer_start(&c->report_timer, PENDING(skb)->due, HRTIMER_MODE_ABS_SOFT);
}

static void receive(struct card *c, struct sk_buff *sent, s64 arrives)
{
	const u8 *destination = sent->data;
	struct sk_buff *skb;

	if (!netif_running(c->net) || !netif_carrier_ok(c->net) ||
	    !(is_multicast_ether_addr(destination) || ether_addr_equal(destination, c->net->dev_addr)))
		return;
	/* A clone would share its stamp with the sender's report. */
	skb = skb_copy(sent, GFP_ATOMIC);
	if (!skb || __dev_forward_skb(c->net, skb) != NET_RX_SUCCESS)
		return;
	skb_clear_tstamp(skb);
	if (c->stamping.rx_filter != HWTSTAMP_FILTER_NONE && can_stamp(c, sent))
		skb_hwtstamps(skb)->hwtstamp = stamp(c, arrives);
	/* chronyd tells by this which card a stamp is from. */
	skb_mark_napi_id(skb, &c->napi);
	netif_rx(skb);
}

static netdev_tx_t transmit(struct sk_buff *skb, struct net_device *net)
{
	struct card *from = card_of(net);
	bool stamped = takes_stamp(from, skb);
	s64 left;

	if (stamped)
		skb_shinfo(skb)->tx_flags |= SKBTX_IN_PROGRESS;
	skb_tx_timestamp(skb);
	left = raw_now();
	if (netif_carrier_ok(net)) {
		tap_frame(from, skb, left);
		spin_until(left + WIRE_NS + (skb->len + ETH_FCS_LEN) * BYTE_NS);
		for (struct card *to = cards; to < cards + CARDS; to++)
			if (to != from)
				receive(to, skb, left + WIRE_NS);
		if (stamped)
			stamp_later(from, skb, left);
	}
	consume_skb(skb);
	return NETDEV_TX_OK;
}

static int get_stamping(struct net_device *net, struct kernel_hwtstamp_config *config)
{
	struct card *c = card_of(net);

	if (!c->is->has_clock || c->is->in_phy)
		return -EOPNOTSUPP;
	config->tx_type = c->stamping.tx_type;
	config->rx_filter = c->stamping.rx_filter;
	return 0;
}

static int set_stamping(struct net_device *net, struct kernel_hwtstamp_config *config, struct netlink_ext_ack *unused)
{
	struct card *c = card_of(net);
	bool ptp_v2 = config->rx_filter >= HWTSTAMP_FILTER_PTP_V2_L4_EVENT && config->rx_filter <= HWTSTAMP_FILTER_PTP_V2_DELAY_REQ;

	if (!c->is->has_clock)
		return -EOPNOTSUPP;
	if (config->tx_type > HWTSTAMP_TX_ON || (c->is->in_phy && config->rx_filter != HWTSTAMP_FILTER_NONE && !ptp_v2))
		return -ERANGE;
	if (config->rx_filter != HWTSTAMP_FILTER_NONE)
		config->rx_filter = c->is->in_phy ? HWTSTAMP_FILTER_PTP_V2_EVENT : HWTSTAMP_FILTER_ALL;
	c->stamping = *config;
	return 0;
}

static int describe_stamping(struct net_device *net, struct kernel_ethtool_ts_info *info)
{
	struct card *c = card_of(net);

	if (!c->is->in_phy)
		info->so_timestamping = SOF_TIMESTAMPING_TX_SOFTWARE;
	if (!c->is->has_clock)
		return 0;
	info->so_timestamping |= SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE;
	info->phc_index = ptp_clock_index(c->clock);
	info->tx_types = BIT(HWTSTAMP_TX_OFF) | BIT(HWTSTAMP_TX_ON);
	info->rx_filters = BIT(HWTSTAMP_FILTER_NONE) | BIT(c->is->in_phy ? HWTSTAMP_FILTER_PTP_V2_EVENT : HWTSTAMP_FILTER_ALL);
	return 0;
}

static int describe_link(struct net_device *net, struct ethtool_link_ksettings *link)
{
	link->base.speed = netif_carrier_ok(net) ? SPEED_1000 : SPEED_UNKNOWN;
	link->base.duplex = netif_carrier_ok(net) ? DUPLEX_FULL : DUPLEX_UNKNOWN;
	return 0;
}

/* A CM5's interface is macb's, though its clock is the PHY's. */
static void describe_driver(struct net_device *net, struct ethtool_drvinfo *info)
{
	const struct traits *is = card_of(net)->is;

	strscpy(info->driver, is->in_phy ? "macb" : is->has_clock ? is->name : "bcmgenet");
}

static int poll_nothing(struct napi_struct *napi, int budget) { return 0; }

static const struct net_device_ops net_ops = { .ndo_start_xmit = transmit, .ndo_hwtstamp_get = get_stamping, .ndo_hwtstamp_set = set_stamping };
static const struct ethtool_ops ethtool_ops = {
	.get_ts_info = describe_stamping, .get_link = ethtool_op_get_link, .get_link_ksettings = describe_link, .get_drvinfo = describe_driver,
};

/* Loading and unloading */

static int __init add_clock(struct card *c)
{
	c->info = (struct ptp_clock_info){
		.owner = THIS_MODULE, .max_adj = 62499999,
		.n_pins = c->is->pins, .n_ext_ts = c->is->channels, .n_per_out = c->is->channels, .pin_config = c->pins,
		.gettimex64 = c->is->in_phy ? read_phy : read_clock, .getcrosststamp = c->is->cross_stamps ? cross_stamp : NULL,
		.settime64 = set_time, .adjtime = step_time, .adjfine = tune,
		.enable = enable, .verify = verify_pin, .do_aux_work = c->is->in_phy ? poll_phy : NULL,
	};
	if (c->is->in_phy) {
		strscpy(c->info.name, "bcm_phy_ptp");
		strscpy(c->pins[0].name, "SYNC_OUT");
	} else {
		snprintf(c->info.name, sizeof(c->info.name), "%pm", c->net->dev_addr);
		for (int i = 0; i < c->is->pins; i++)
			snprintf(c->pins[i].name, sizeof(c->pins[i].name), "SDP%d", c->pins[i].index = i);
	}
	c->clock = ptp_clock_register(&c->info, NULL);
	return PTR_ERR_OR_ZERO(c->clock);
}

static int __init add_card(struct card *c)
{
	int number = c - cards;
	const u8 address[ETH_ALEN] = { 2, 0, 0, 0, 0, number + 1 };

	c->net = alloc_etherdev(sizeof(c));
	if (!c->net)
		return -ENOMEM;
	*(struct card **)netdev_priv(c->net) = c;
	snprintf(c->net->name, IFNAMSIZ, "eth%d", number);
	eth_hw_addr_set(c->net, address);
	c->net->netdev_ops = &net_ops;
	c->net->ethtool_ops = &ethtool_ops;
	c->net->priv_flags |= IFF_NO_QUEUE;
	netif_napi_add(c->net, &c->napi, poll_nothing);
	skb_queue_head_init(&c->stamped);
	hrtimer_init(&c->report_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	c->report_timer.function = report_stamps;
	/* The tests make the raw clock 100 ppm fast, so these are from 23 ppm fast to 21 ppm slow. */
	c->crystal = -(77000 + 11000 * number) * PPB;
	set_clock(c, 123456789LL * (number + 1));
	return (c->is->has_clock ? add_clock(c) : 0) ?: register_netdev(c->net);
}

/* Nothing is undone at a failure: the guest is thrown away. */
static int __init cards_init(void)
{
	int err;

	for (int i = 0; i < ARRAY_SIZE(kinds); i++)
		if (!strcmp(kind, kinds[i].name))
			server->is = &kinds[i];
	if (!server->is || wired_pin < 0 || wired_pin >= ARRAY_SIZE(server->pins))
		return -EINVAL;
	prandom_seed_state(&dice, 1588);
	hrtimer_init(&edge_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	edge_timer.function = on_edge;
	hrtimer_init(&wander_timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	wander_timer.function = wander;
	err = kfifo_alloc(&tap, 16384, GFP_KERNEL) ?: misc_register(&tap_device);
	/* The server's comes last, so that its clock is not /dev/ptp0. */
	for (struct card *c = cards + CARDS - 1; !err && c >= cards; c--) {
		c->is = c->is ?: &kinds[0];
		err = add_card(c);
	}
	if (err)
		return err;
	for (struct card *c = cards; c < cards + CARDS; c++)
		netif_carrier_on(c->net);
	hrtimer_start(&wander_timer, NSEC_PER_SEC, HRTIMER_MODE_REL);
	return 0;
}
module_init(cards_init);

static void __exit cards_exit(void)
{
	hrtimer_cancel(&edge_timer);
	hrtimer_cancel(&wander_timer);
	for (struct card *c = cards; c < cards + CARDS; c++) {
		rtnl_lock();
		dev_close(c->net);
		rtnl_unlock();
		hrtimer_cancel(&c->report_timer);
		skb_queue_purge(&c->stamped);
	}
	for (struct card *c = cards; c < cards + CARDS; c++) {
		unregister_netdev(c->net);
		if (c->clock)
			ptp_clock_unregister(c->clock);
		free_netdev(c->net);
	}
	misc_deregister(&tap_device);
	kfifo_free(&tap);
}
module_exit(cards_exit);

MODULE_DESCRIPTION("The gnsstime lab's network cards");
MODULE_LICENSE("GPL");
