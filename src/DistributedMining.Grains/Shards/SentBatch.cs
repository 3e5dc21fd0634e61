using System.Diagnostics;
using DistributedMining.Core;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>What a coordinator knows of a batch from its silo's reports.</summary>
internal sealed class SentBatch(Share share)
{
    private readonly long started = Stopwatch.GetTimestamp();
    private readonly HashSet<int> yielded = [];
    private long lastSign = Stopwatch.GetTimestamp();
    private int files;
    private int tasksEnded;

    public string Id { get; } = Ids.New();

    public Share Share => share;

    /// <summary>Other silos' work on the inputs that this one has yielded.</summary>
    public List<Task> Takeovers { get; } = [];

    /// <summary>For how long the silo has shown no sign of work.</summary>
    public TimeSpan Silence => Stopwatch.GetElapsedTime(lastSign);

    /// <summary>An estimate, from its pace so far.</summary>
    public TimeSpan TimeLeft =>
        Stopwatch.GetElapsedTime(started) * (share.Places.Length - yielded.Count - tasksEnded) / Math.Max(1, tasksEnded);

    /// <summary>False if an earlier report was lost.</summary>
    public bool Follow(BatchReport report)
    {
        yielded.UnionWith(report.Yielded);
        tasksEnded += report.TasksEnded;
        if (report.TasksEnded + report.Done.Length > 0 || report.IsBusy || report.Traffic.Reads + report.Traffic.Writes > 0)
        {
            lastSign = Stopwatch.GetTimestamp();
        }

        bool isNext = report.FilesBefore == files;
        files += report.Files.Length;
        return isNext;
    }

    /// <summary>Whether the stage still needs an input of this batch. Those after a lasting failure it does not.</summary>
    public Predicate<int> IsOwed(Stage stage, TaskFailure? fatal) =>
        place => !stage.IsDone(place) && place < (fatal?.Place ?? int.MaxValue) && !yielded.Contains(place);
}
