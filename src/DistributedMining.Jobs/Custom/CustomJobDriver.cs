using DistributedMining.Core.Randomness;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Custom;

/// <summary>Runs the rounds of a user's job, and then writes its rows.</summary>
internal sealed class CustomJobDriver : JobDriver<CustomJobOptions, CustomJobResult>
{
    private const string Checkpoint = "round";

    protected override async Task<CustomJobResult> RunAsync(CustomJobOptions options, JobContext job)
    {
        CustomJobKind kind = CustomJobKind.Of(options.Job);
        OutputShape? shape = options.Output is null ? null : job.ShapeOutput(kind.AddedColumns(options.Job));
        if (job.Source.RowCount == 0)
        {
            throw MiningException.BadInput("There are no rows to work on. Check the source and `Where`.");
        }

        var random = new RowRandom(job.Seed, "custom job");
        Round last = job.Restore<Round>(Checkpoint) ?? new Round(0, null, NeedsAnother: true);
        while (last.NeedsAnother)
        {
            // How many rounds there will be is unknown, so each takes half of the progress that is left.
            job.Phase(FormattableString.Invariant($"round {last.Count + 1}"), job.Progress.Fraction, (1 + job.Progress.Fraction) / 2);
            var task = new SummarizeTask(options.Job, last.Result, random.Fork(last.Count));
            CustomSummary total = (await job.ReduceAsync(task, job.Source.Shards))!;
            (byte[] result, bool needsAnother) = await job.ComputeAsync(_ => kind.Finish(options.Job, total.Bytes, task.Previous));
            last = new Round(last.Count + 1, result, needsAnother);
            job.Checkpoint(Checkpoint, last);
        }

        Dataset? rows = null;
        if (shape is not null)
        {
            job.Phase("writing rows", job.Progress.Fraction, 1);
            var write = new AddColumnsTask(options.Job, last.Result!, random.Fork(last.Count), shape);
            rows = job.ToDataset(shape.Schema, await job.MapAsync(write, job.Source.Shards));
        }

        return new CustomJobResult(last.Result!, last.Count) { Output = rows };
    }

    /// <summary>The rounds so far, and the last one's result.</summary>
    private sealed record Round(int Count, byte[]? Result, bool NeedsAnother);

    private sealed record CustomSummary(string Type, string Build, byte[] Bytes) : ISummary<CustomSummary>
    {
        public CustomSummary Merge(CustomSummary other) => this with { Bytes = CustomJobKind.Of(Type, Build).Merge(Bytes, other.Bytes) };
    }

    private sealed record SummarizeTask(EncodedJob Job, byte[]? Previous, RowRandom Random) : IShardTask<Shard, CustomSummary>
    {
        public CustomSummary Run(Shard shard, TaskContext context) =>
            new(Job.Type, Job.Build, CustomJobKind.Of(Job).Summarize(Job, new ShardView(context.Open(shard), Random), Previous));
    }

    private sealed record AddColumnsTask(EncodedJob Job, byte[] Result, RowRandom Random, OutputShape Shape)
        : IShardTask<Shard, SegmentFile?>
    {
        public SegmentFile? Run(Shard shard, TaskContext context)
        {
            ShardRows rows = context.Open(shard);
            return Shape.Write(context, rows, null, CustomJobKind.Of(Job).AddedValues(Job, new ShardView(rows, Random), Result));
        }
    }
}
