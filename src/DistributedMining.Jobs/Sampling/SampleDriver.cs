using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Sampling;

/// <summary>Works out a design from the shards' summaries, and then has each shard draw its own rows by it.</summary>
internal sealed class SampleDriver : JobDriver<SampleOptions, SampleResult>
{
    private const int MaxKeys = 4_000_000;
    private const long MaxDrawsWithReplacement = 10_000_000_000;

    // Up to this many keys are counted exactly, which gives the plainest weights.
    private const int KeysCounted = 65_536;
    // With the copies that messages and caches make of it.
    private const int BytesPerExactSum = 2048;

    private static readonly Field Weight = new(DrawRecord.WeightName, ColumnType.Double);

    protected override async Task<SampleResult> RunAsync(SampleOptions options, JobContext job)
    {
        StoredTable source = job.Source;
        int? earlier = DrawRecord.WeightColumnOf(source.Schema);
        OutputShape shape = job.ShapeOutput(options.Output, [Weight], absorbed: earlier is null ? null : source.Schema[earlier.Value].Name);
        Plan plan = await job.StepAsync("design", () =>
            options.Key is not null ? ByKeyAsync(options, job) : options.ProportionalTo is not null
                ? BySizeAsync(options, job)
                : ByStrataAsync(options, job));

        job.Phase("drawing rows", 0.6, 1);
        ShardToDraw[] inputs = [.. source.Shards.Select(shard => new ShardToDraw(shard, plan.LaneStarts?[shard.Index]))];
        Dataset sample = job.ToDataset(
            shape.Schema, (await job.MapAsync(new DrawTask(plan.Design, shape, earlier), inputs)).SelectMany(files => files));
        sample.Properties = [Describe(options, job, plan, sample.RowCount, isSecondDraw: earlier is not null).ToProperty()];
        return new SampleResult
        {
            Output = sample,
            Notices = earlier is null ? [] : [$"The source has the column '{Weight.Name}', so the sample's weights are multiplied by it."],
            RowCount = sample.RowCount,
            SourceRowCount = options.DrawnFrom ?? source.RowCount,
        };
    }

    /// <summary>A sample of a sample counts as independent draws, of the first one's keys if it had them.</summary>
    private static DrawRecord Describe(SampleOptions options, JobContext job, Plan plan, long rows, bool isSecondDraw)
    {
        (Schema schema, DrawRecord? first) = (job.Source.Schema, isSecondDraw ? DrawRecord.Of(job.Request.Source) : null);
        bool isFixed = options.Key is null ? options is not { Fraction: not null, By: [], WithReplacement: false } : plan.CountsKeys;
        return new DrawRecord(
            rows,
            isFixed && !isSecondDraw,
            options.WithReplacement || first?.WithReplacement == true,
            [.. schema.Match(options.By).Select(column => schema[column].Name)],
            first?.Key ?? (options.Key is null ? null : schema[schema.Require(options.Key)].Name),
            options.ProportionalTo is not null);
    }

    private static long WantedRows(SampleOptions options, long sourceRows)
    {
        long rows = options.Rows ?? Math.Max(
            1, (long)Math.Round(options.Fraction.GetValueOrDefault() * sourceRows, MidpointRounding.AwayFromZero));
        return options.WithReplacement && Math.Max(rows, options.PerGroup ?? 0) > MaxDrawsWithReplacement
            ? throw MiningException.Limit($"A sample with replacement has at most {MaxDrawsWithReplacement:N0} rows. Ask for fewer.")
            : rows;
    }

    private static async Task<Plan> ByStrataAsync(SampleOptions options, JobContext job)
    {
        PrioritySampler sampler = options.Sampler;
        int? measure = options.Measure is null ? null : Surveys.NumericColumn(job.Source.Schema, options.Measure, "`Measure`");
        Strata strata = await Surveys.StrataAsync(job, job.Source.Schema.Match(options.By));
        var index = StratumIndex.Build(strata, job);
        if (options is { Fraction: double chance, By: [], WithReplacement: false })
        {
            Priority last = Priority.Last with { Key = PrioritySampler.KeyAtShare(chance) };
            return new Plan(new PriorityDesign(sampler, index, null, job.Broadcast([last]), job.Broadcast([1 / chance])));
        }

        long wanted = WantedRows(options, job.Source.RowCount);
        long[] caps = options.WithReplacement ? Array.ConvertAll(strata.Sizes, size => size > 0 ? long.MaxValue : 0) : strata.Sizes;
        long[] quotas = options.PerGroup is not null || job.Source.RowCount == 0
            ? [.. caps.Select(cap => Math.Min(cap, options.PerGroup ?? 0))]
            : Apportionment.Allocate(wanted, await ScoresAsync(options.Allocation, strata, index, measure, job), caps);
        if (options.Rows > quotas.Sum())
        {
            job.Warn($"The source has only {job.Source.RowCount:N0} rows, so the sample has them all.");
        }
        else if (quotas.Count(0L) is int missed and > 0 && options.By.Count > 0)
        {
            job.Warn(
                $"{missed:N0} of {strata.Count:N0} strata get no row, so weighted sums leave them out. "
                + $"Draw at least {strata.Count:N0} rows.");
        }

        job.Phase("merging reservoirs", 0.3, 0.6);
        Broadcast<Priority> thresholds = await Surveys.ThresholdsAsync(job, sampler, index, null, quotas, stratum => strata.Sizes[stratum]);
        double[] weights = [.. quotas.Select((quota, stratum) => (double)(options.DrawnFrom ?? strata.Sizes[stratum]) / quota)];
        return new Plan(new PriorityDesign(sampler, index, null, thresholds, job.Broadcast(weights)));
    }

    private static async Task<double[]> ScoresAsync(Allocation allocation, Strata strata, StratumIndex index, int? measure, JobContext job)
    {
        if (measure is not int column)
        {
            return [.. strata.Sizes.Select(size => allocation == Allocation.Equal ? 1.0 : size)];
        }

        double[] scores = new double[strata.Count];
        foreach ((int first, int count) in Surveys.Passes(job, strata.Count, BytesPerExactSum))
        {
            // Two passes, as a raw sum of squares loses the variance of large values.
            StratumSums sums = (await job.ReduceAsync(new MeasureTask(index, first, count, column, null), job.Source.Shards))!;
            double[] means = [.. Enumerable.Range(0, count).Select(sums.Mean)];
            StratumSums squares = (await job.ReduceAsync(new MeasureTask(index, first, count, column, means), job.Source.Shards))!;
            for (int at = 0; at < count; at++)
            {
                scores[first + at] = strata.Sizes[first + at] * Math.Sqrt(squares.Sum(at) / Math.Max(1, squares.Counts[at] - 1));
            }
        }

        return scores.All(double.IsFinite) ? scores : throw TooLarge(job, column);
    }

    private static async Task<Plan> BySizeAsync(SampleOptions options, JobContext job)
    {
        int column = Surveys.NumericColumn(job.Source.Schema, options.ProportionalTo!, "`ProportionalTo`");
        job.Phase("adding up the sizes", 0, 0.3);
        StratumSums sums = await SizesAsync(0);
        (long positive, double total) = (sums.Counts[SizeTask.Uncertain], sums.Sum(SizeTask.Uncertain));
        long rows = WantedRows(options, job.Source.RowCount);
        if (positive > 0 && !(double.IsFinite(total) && double.IsNormal(rows / total)))
        {
            throw TooLarge(job, column);
        }

        if (options.WithReplacement && positive > 0)
        {
            var whole = StratumIndex.Build(Strata.Whole(job.Source.RowCount), job);
            Broadcast<Priority> last = await Surveys.ThresholdsAsync(job, options.Sampler, whole, column, [rows], _ => total);
            return new Plan(new PriorityDesign(options.Sampler, whole, column, last, job.Broadcast([total / rows])));
        }

        double expected = options.Rows ?? (options.Fraction!.Value * job.Source.RowCount), scale = 0;
        if (expected >= positive)
        {
            if (expected > positive)
            {
                job.Warn($"Only {positive:N0} rows have a size above 0, so the sample has them all.");
            }

            return new Plan(new SizeDesign(options.Seed, column, double.PositiveInfinity, null, 0));
        }

        // Rows whose chance reaches 1 are taken, and the rest share what is left, until no more reach it.
        for (long certain = -1; certain < sums.Counts[SizeTask.Certain]; sums = await SizesAsync(scale))
        {
            certain = sums.Counts[SizeTask.Certain];
            scale = Math.Max(scale, (expected - certain) / sums.Sum(SizeTask.Uncertain));
        }

        if (options.Rows is null)
        {
            return new Plan(new SizeDesign(options.Seed, column, scale, null, 0));
        }

        job.Phase("laying out the chances", 0.3, 0.6);
        var lanes = new LaneTask(
            new SystematicDraw(options.Seed, job.Source.RowCount, rows - sums.Counts[SizeTask.Certain]), column, scale);
        (long[][] starts, long length) = SystematicDraw.Arrange(await job.MapAsync(lanes, job.Source.Shards));
        return new Plan(new SizeDesign(options.Seed, column, scale, lanes, length), starts);

        async Task<StratumSums> SizesAsync(double at) =>
            await job.ReduceAsync(new SizeTask(column, at), job.Source.Shards) ?? new StratumSums(2);
    }

    private static async Task<Plan> ByKeyAsync(SampleOptions options, JobContext job)
    {
        int column = job.Source.Schema.Require(options.Key!);
        bool? dayFirst = await Surveys.DayFirstAsync(job, column);
        if (options.Fraction is double chance)
        {
            return new Plan(new KeyDesign(options.Seed, column, PrioritySampler.KeyAtShare(chance), 1 / chance, dayFirst));
        }

        long keys = Math.Min(options.Rows!.Value, job.Source.RowCount + 1);
        if (keys > MaxKeys)
        {
            throw MiningException.Limit($"`Rows` draws at most {MaxKeys:N0} keys. Use `Fraction`, which has no limit.");
        }

        job.Phase("merging reservoirs", 0, 0.6);
        KmvSketch least = await job.ReduceAsync(
            new LeastKeysTask(column, options.Seed, (int)Math.Max(keys, KeysCounted) + 1, dayFirst), job.Source.Shards)
            ?? KmvSketch.Of(1, []);
        if (least.Hashes.Length < keys)
        {
            job.Warn($"The source has only {least.Hashes.Length:N0} keys, so the sample has them all.");
        }

        if (least.Hashes.Length <= keys)
        {
            return new Plan(new KeyDesign(options.Seed, column, ulong.MaxValue, 1, dayFirst));
        }

        // Given the other keys, a key is drawn when its hash is below the first one left out, so that is its chance.
        double weight = least.IsExact ? (double)least.Hashes.Length / keys : Math.Pow(2, 64) / least.Hashes[keys];
        return new Plan(new KeyDesign(options.Seed, column, least.Hashes[keys - 1], weight, dayFirst), CountsKeys: least.IsExact);
    }

    private static MiningException TooLarge(JobContext job, int column) =>
        MiningException.BadInput($"The values of '{job.Source.Schema[column].Name}' are too large or too small to add up. Rescale them.");

    private sealed record Plan(SampleDesign Design, long[][]? LaneStarts = null, bool CountsKeys = false);
}
