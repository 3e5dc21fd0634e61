using System.Diagnostics;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Streams;

/// <summary>Prints each change as it is found and, on a terminal, keeps the stream's clusters drawn below.</summary>
internal sealed class LiveView : IProgress<FeedResult>, IDisposable
{
    private const int ClustersShown = 12;
    private static readonly TimeSpan Refresh = TimeSpan.FromMilliseconds(200);

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly TextWriter screen;
    private readonly RedrawnText view;
    private readonly string name;
    private readonly Timer? ticks;
    private readonly ChangeFollower follower;
    private FeedResult? latest, drawn;

    public LiveView(TextWriter screen, string name, bool draws)
    {
        (this.screen, this.name, view) = (screen, name, new RedrawnText(screen));
        follower = new ChangeFollower(change => Say(StreamText.Describe(change)));
        ticks = draws ? new Timer(_ => Draw(), null, Refresh, Refresh) : null;
    }

    /// <summary>The notices that it has printed, since a pipe may never end.</summary>
    public IReadOnlyList<string> Noticed { get; private set; } = [];

    public void Report(FeedResult value)
    {
        lock (gate)
        {
            latest = value;
            value.Notices.Except(Noticed).ToList().ForEach(Say);
            Noticed = value.Notices;
            follower.Follow(value);
        }
    }

    /// <summary>Prints a line that stays.</summary>
    public void Say(string? text)
    {
        lock (gate)
        {
            if (text is not null)
            {
                Erase();
                screen.WriteLine(TerminalText.Printable(OptionNames.AsFlags(text)));
            }
        }
    }

    public void Draw()
    {
        lock (gate)
        {
            if (latest is null || ReferenceEquals(latest, drawn))
            {
                return;
            }

            var text = new StringWriter { NewLine = "\n" };
            text.WriteLine(TerminalText.Printable(
                $"{name}: {StreamText.Status(latest.RowCount, latest.Phase)}; {latest.RowsFed / clock.Elapsed.TotalSeconds:N0} a second"
                + (latest.RowsRejected > 0 ? $"; {latest.RowsRejected:N0} rejected" : "")));
            if (latest.Weights.Count > 0)
            {
                SummaryTable clusters = StreamText.Clusters(latest.Features, latest.Weights, latest.Means, maxColumns: 5);
                TextTable.Write(text, clusters with { Rows = clusters.Rows.Take(ClustersShown) });
            }

            if (latest.Weights.Count > ClustersShown)
            {
                text.WriteLine($"And {latest.Weights.Count - ClustersShown:N0} more: `dmine stream show` has them all.");
            }

            view.Show(text.ToString());
            drawn = latest;
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            ticks?.Dispose();
            latest = null;
            Erase();
        }
    }

    private void Erase()
    {
        view.Erase();
        drawn = null;
    }
}
