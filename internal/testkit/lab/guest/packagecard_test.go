package guest

import (
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/internal/serve/ptp"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

// networkCard plugs the card in after the units have started. The daemon must use its pin and its stamps without CAP_NET_ADMIN.
func (a *appliance) networkCard() {
	a.wantState("gnsstime-stamps", "inactive")
	const text = "receiver.device = \"" + board.Port + "\"\npps.source = \"none\"\n" +
		"phc.interface = \"" + board.Interface + "\"\nptp = {interface = \"" + board.Interface + "\", stamps = \"hardware\"}\n"
	must(a.T, os.WriteFile(systemConfig, []byte(text), 0o644))
	a.sh("systemctl restart gnsstime")
	card, err := board.PlugCard(board.I210, 0)
	must(a.T, err)
	a.card.Store(card)
	defer a.card.Store(nil)

	a.until("a grandmaster on the card's pulse", 3*time.Minute, func() bool {
		r := a.status()
		return r.Card.Follows == "pulse" && r.PTP.State == ptp.Master && r.PTP.Stamps == ptp.Hardware && r.PTP.FollowUps > 0 && len(r.Warnings) == 0
	})
	a.Log("\n" + a.sh("gnsstime status"))
	a.wantPrivilege("gnsstime", unix.CAP_SYS_TIME, unix.CAP_NET_BIND_SERVICE)
	a.wantPrivilege("gnsstime-stamps", unix.CAP_NET_ADMIN)

	a.sh("systemctl stop gnsstime")
	a.until("the stamps unit stops", time.Minute, func() bool { return a.property("gnsstime-stamps", "ActiveState") == "inactive" })
	must(a.T, card.Unplug())
	a.sh("cp " + examples + "pi-server.toml " + systemConfig + "; systemctl start gnsstime")
}
