using DistributedMining.Core;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Drivers;

/// <summary>One task on many inputs. It sees that exactly one output for each input counts.</summary>
/// <param name="context">The job.</param>
/// <param name="task">The work and its parameters.</param>
/// <param name="inputs">What to run it on.</param>
/// <param name="merge">Whether the outputs are summaries, which each silo merges before they travel.</param>
/// <param name="receive">Takes each report that has outputs, one at a time.</param>
internal sealed class Stage(
    StageContext context, IShardTask task, IReadOnlyList<IShardInput> inputs, bool merge, Action<BatchReport> receive)
{
    private readonly Lock gate = new();
    private readonly bool[] done = new bool[inputs.Count];
    private long tasksEnded;

    public JobScope Job => context.Scope;

    public IShardTask Task => task;

    public IReadOnlyList<IShardInput> Inputs => inputs;

    public RunCounters Counters => context.Counters;

    public CancellationToken Cancellation => context.Cancellation;

    /// <summary>The shuffle files that the silos have reported.</summary>
    public List<WrittenFile> Files { get; } = [];

    /// <summary>How far the whole job has come.</summary>
    public double JobProgress => context.Fraction;

    public bool IsUntouched { get; private set; } = true;

    public bool IsDone(int place) => done[place];

    /// <summary>The places of the inputs that have no output yet.</summary>
    public int[] Unfinished() => [.. Enumerable.Range(0, inputs.Count).Where(place => !done[place])];

    public TaskBatch BatchOf(int[] places) => new(Job, task, [.. places.Select(place => inputs[place])], places, merge);

    /// <summary>For a silo that has kept the inputs and their places from an earlier stage.</summary>
    public TaskBatch BatchWithoutInputs() => new(Job, task, [], [], merge);

    public void Accept(string silo, BatchReport report)
    {
        lock (gate)
        {
            Counters.Add(report.Traffic);
            context.Space?.Check(Counters.Traffic);
            Files.AddRange(report.Files);

            // A repeated call can make a silo run its batch twice, and a merged summary can't be counted in part.
            if (report.Done.Length > 0 && !report.Done.Any(IsDone))
            {
                receive(report);
                IsUntouched = false;
                Array.ForEach(report.Done, place => done[place] = true);
                Counters.AddSilo(silo);
            }

            if (report.TasksEnded > 0)
            {
                tasksEnded += report.TasksEnded;
                context.OnStageProgress(Math.Min(1, (double)tasksEnded / inputs.Count));
            }
        }
    }
}
