using DistributedMining.Core.Randomness;
using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Sampling;

internal sealed class SplitDriver : JobDriver<SplitOptions, SplitResult>
{
    protected override async Task<SplitResult> RunAsync(SplitOptions options, JobContext job)
    {
        OutputShape shape = job.ShapeOutput(new Field("_part", ColumnType.Text));
        SplitDesign design = await job.StepAsync("design", () => DesignAsync(options, job));
        job.Phase("dealing rows", 0.6, 1);
        SplitShard[] shards = await job.MapAsync(
            new SplitTask(design, [.. options.Parts.Select(part => part.Name)], shape), job.Source.Shards);
        PartSize[] sizes = [.. options.Parts.Select((part, index) => new PartSize(part.Name, shards.Sum(shard => shard.PartRows[index])))];
        foreach (PartSize empty in sizes.Where(size => size.RowCount == 0))
        {
            job.Warn($"The part '{empty.Name}' has no rows.");
        }

        return new SplitResult
        {
            Output = job.ToDataset(shape.Schema, shards.Select(shard => shard.File)),
            RowCount = job.Source.RowCount,
            Parts = sizes,
        };
    }

    private static async Task<SplitDesign> DesignAsync(SplitOptions options, JobContext job)
    {
        double[] shares = [.. options.Parts.Select(part => part.Share)];
        int[] by = job.Source.Schema.Match(options.By);
        if (options.Key is { } name)
        {
            int key = job.Source.Schema.Require(name);
            if (by.Length > 0)
            {
                Strata groups = await Surveys.StrataAsync(job, [key, .. by]);
                return ListedSplit.PartitionKeys(groups, job.Source.Schema[key].Type, shares, job);
            }

            ulong[] bounds =
                [.. Enumerable.Range(1, shares.Length - 1)
                    .Select(parts => PrioritySampler.KeyAtShare(shares[..parts].Sum() / shares.Sum()))];
            return new HashSplit(options.Seed, key, bounds, await Surveys.DayFirstAsync(job, key));
        }

        Strata strata = await Surveys.StrataAsync(job, by);
        var sampler = new PrioritySampler(options.Seed, "split", WithReplacement: false);
        var rounding = new RowRandom(options.Seed, "split rounding");
        var index = StratumIndex.Build(strata, job);
        var cuts = new Broadcast<Priority>[shares.Length - 1];
        for (int cut = 0; cut < cuts.Length; cut++)
        {
            job.Phase("merging reservoirs", 0.3 + (0.3 * cut / cuts.Length), 0.3 + (0.3 * (cut + 1) / cuts.Length));
            long[] quotas = [.. strata.Sizes.Select(
                (size, stratum) => Apportionment.RandomCuts(size, shares, strata.Count == 1 ? 0.5 : rounding.Uniform(stratum))[cut])];
            cuts[cut] = await Surveys.ThresholdsAsync(job, sampler, index, null, quotas, stratum => strata.Sizes[stratum]);
        }

        return new PrioritySplit(sampler, index, cuts);
    }
}
