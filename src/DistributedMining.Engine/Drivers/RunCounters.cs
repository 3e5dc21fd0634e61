using DistributedMining.Engine.Resources;

namespace DistributedMining.Engine.Drivers;

/// <summary>What a job has used so far. It is saved with the job's checkpoints.</summary>
internal sealed class RunCounters
{
    private string[] silos = [];
    private int retries;

    /// <summary>The silos that have finished a task.</summary>
    public int Silos => silos.Length;

    public int Retries => retries;

    public Traffic Traffic { get; private set; }

    public void Add(Traffic more)
    {
        lock (this)
        {
            Traffic += more;
        }
    }

    public void AddSilo(string silo)
    {
        lock (this)
        {
            silos = silos.Contains(silo) ? silos : [.. silos, silo];
        }
    }

    public void AddRetries(int count)
    {
        Interlocked.Add(ref retries, count);
        Telemetry.Retries.Add(count);
    }
}
