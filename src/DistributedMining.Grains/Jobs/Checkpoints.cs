using System.Diagnostics;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;

namespace DistributedMining.Grains.Jobs;

/// <summary>A job's named states, written to the store by time, so that short rounds stay cheap.</summary>
internal sealed class Checkpoints(SiloServices silo, JobScope job)
{
    // Writing may take a twentieth of the job's time at most.
    private const int WorkPerWrite = 20;

    private readonly Dictionary<string, Func<byte[]>> states = [];
    private long lastWritten = Stopwatch.GetTimestamp();
    private TimeSpan interval = silo.Timings.CheckpointEvery;

    private string Key => job.ScratchFolder + "checkpoint";

    /// <summary>Reads what an earlier run of this build saved, and says whether there was any.</summary>
    public bool Load()
    {
        if (silo.Store.Read(Key, 0, int.MaxValue) is { } bytes && Checksummed.Decode<Saved>(bytes, Key) is { } saved
            && saved.Build == SiloServices.Build)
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
        if (silo.Embedded || Stopwatch.GetElapsedTime(lastWritten) < interval)
        {
            return;
        }

        long start = Stopwatch.GetTimestamp();
        byte[] bytes = Checksummed.Encode(
            new Saved(SiloServices.Build, [.. states.Select(state => KeyValuePair.Create(state.Key, state.Value()))]), Key);
        // Two activations of one job compute the same states, so it doesn't matter whose write lands last.
        silo.Store.Put(Key, stream => stream.Write(bytes));
        lastWritten = Stopwatch.GetTimestamp();
        TimeSpan affordable = Stopwatch.GetElapsedTime(start) * WorkPerWrite;
        interval = silo.Timings.CheckpointEvery == TimeSpan.Zero || affordable < silo.Timings.CheckpointEvery
            ? silo.Timings.CheckpointEvery
            : affordable;
    }

    [Stored("Saved")]
    private sealed record Saved([Stored("Build")] string Build, [Stored("States")] KeyValuePair<string, byte[]>[] States);
}
