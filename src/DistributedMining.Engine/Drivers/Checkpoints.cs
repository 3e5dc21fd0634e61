using System.Diagnostics;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Drivers;

/// <param name="Build">The build that writes them. Those of another build are ignored.</param>
/// <param name="Interval">The least time between two writes.</param>
internal sealed record CheckpointPolicy(string Build, TimeSpan Interval);

/// <summary>A job's named states, written to the store by time, so that short rounds stay cheap.</summary>
internal sealed class Checkpoints(IStore store, JobScope job, CheckpointPolicy? policy)
{
    // Writing may take a twentieth of the job's time at most.
    private const int WorkPerWrite = 20;


    // A costly state waits for this many of the usual intervals.
    private const int CostlyIntervals = 5;
    private readonly Dictionary<string, Func<byte[]>> states = [];
    private long lastWritten = Stopwatch.GetTimestamp();
    private TimeSpan interval = policy?.Interval ?? TimeSpan.MaxValue;
    private long lastCostlyWrite = Stopwatch.GetTimestamp();
    private TimeSpan costlyInterval = policy?.Interval * CostlyIntervals ?? TimeSpan.MaxValue;

    private string Key => job.ScratchFolder + "checkpoint";

    /// <summary>Reads what an earlier run of this build saved, and says whether there was any.</summary>
    public bool Load()
    {
        if (store.Read(Key, 0, int.MaxValue) is { } bytes && Checksummed.Decode<Saved>(bytes, Key) is { } saved
            && saved.Build == policy?.Build)
        {
            Array.ForEach(saved.States, state => states[state.Key] = () => state.Value);
        }

        return states.Count > 0;
    }

    public bool TryGet<T>(string name, out T? state)
    {
        state = states.TryGetValue(name, out Func<byte[]>? encode) ? Codec.Decode<T>(encode()) : default;
        return encode is not null;
    }

    /// <summary>Notes a state. It is encoded only when a write falls due.</summary>
    public void Set<T>(string name, Func<T> state) => states[name] = () => Codec.Encode(state());

    public void WriteIfDue()
    {
        if (policy is not null && Stopwatch.GetElapsedTime(lastWritten) >= interval)
        {
            Write(policy);
        }
    }

    /// <summary>For states that are costly to save. <paramref name="prepare"/> sets them, and says whether it could.</summary>
    public async Task WriteIfDueAsync(Func<Task<bool>> prepare)
    {
        if (policy is null || Stopwatch.GetElapsedTime(lastCostlyWrite) < costlyInterval)
        {
            return;
        }

        long start = Stopwatch.GetTimestamp();
        if (await prepare())
        {
            Write(policy);
        }

        lastCostlyWrite = Stopwatch.GetTimestamp();
        costlyInterval = NextInterval(policy.Interval * CostlyIntervals, start);
    }

    /// <summary>A least interval of zero asks for every checkpoint, whatever it costs.</summary>
    private static TimeSpan NextInterval(TimeSpan least, long writeStart) => least == TimeSpan.Zero
        ? least
        : TimeSpan.FromTicks(Math.Max(least.Ticks, Stopwatch.GetElapsedTime(writeStart).Ticks * WorkPerWrite));

    private void Write(CheckpointPolicy due)
    {
        long start = Stopwatch.GetTimestamp();
        byte[] bytes = Checksummed.Encode(
            new Saved(due.Build, [.. states.Select(state => KeyValuePair.Create(state.Key, state.Value()))]), Key);
        // Two activations of one job compute the same states, so it doesn't matter whose write lands last.
        store.Put(Key, stream => stream.Write(bytes));
        lastWritten = Stopwatch.GetTimestamp();
        interval = NextInterval(due.Interval, start);
    }

    [Stored("Saved")]
    private sealed record Saved([Stored("Build")] string Build, [Stored("States")] KeyValuePair<string, byte[]>[] States);
}
