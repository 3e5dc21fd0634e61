using DistributedMining.Sql.Synopses;
using DistributedMining.Storage;

namespace DistributedMining.Jobs.Queries;

internal sealed partial class SynopsisBuilder
{
    // Once a larger share of the shards has changed, retired rows slow the sample down, and building anew costs only a few times more.
    private const double MaxRetiredShare = 0.25;

    /// <summary>
    /// The synopsis after some shards were replaced or removed, from those shards alone. Their sampled rows are retired, and the new
    /// shards' are drawn into further pieces. Null asks for a new synopsis.
    /// </summary>
    /// <param name="earlier">The synopsis before the change.</param>
    /// <param name="before">The table before the change.</param>
    /// <param name="changes">What took the place of each changed shard, by its index in that table.</param>
    public async Task<Synopsis?> ChangeAsync(Synopsis earlier, StoredTable before, SortedDictionary<int, SegmentFile?> changes)
    {
        if (earlier.Runs.Any(run => run.Retired is null) || earlier.Runs.Sum(run => run.ShardCount) != before.ShardCount
            || changes.Count + earlier.Runs.Sum(run => run.Retired!.Length) > MaxRetiredShare * before.ShardCount)
        {
            return null;
        }

        HashSet<string> keys = [.. changes.Values.OfType<SegmentFile>().Select(file => file.Key)];
        Shard[] added = [.. table.Shards.Where(shard => keys.Contains(shard.Key))];
        (SynopsisDesign design, Stratum[] strata) = (earlier.Design, earlier.Tally.Strata);
        TableTally removed = await TallyAsync(design, strata, [.. changes.Keys.Select(index => before.Shards[index])], null);
        TableTally? fresh = added.Length == 0 ? null : await TallyAsync(design, strata, added, null);
        ColumnRanges ranges = (await job.ReduceAsync(new RangesTask([.. design.Measures.Select(each => each.Column)]), table.Shards))!;
        if (await job.ComputeAsync(_ => new TallyChange(Schema, design)
            .Apply(earlier.Tally, removed, fresh, ranges.Ranges)) is not { } tally)
        {
            return null;
        }

        Synopsis changed = earlier.With(tally, []) with { Changes = earlier.Changes + 1 };
        List<SampleRun> runs = [];
        foreach (SampleRun run in earlier.Runs)
        {
            runs.Add(await ChangeAsync(changed, run, runs.Sum(each => each.ShardCount), changes));
        }

        return runs[0].ShardCount == 0 ? null : changed with { Runs = [.. runs.Where(run => run.ShardCount > 0)] };
    }

    private async Task<SampleRun> ChangeAsync(Synopsis synopsis, SampleRun run, int firstShard, SortedDictionary<int, SegmentFile?> changes)
    {
        (List<int> origins, List<int> retired, List<Shard> added) = ([], [.. run.Retired!], []);

        // Every origin so far is either a shard's or retired.
        int next = run.ShardCount + retired.Count;
        for (int place = 0; place < run.ShardCount; place++)
        {
            int origin = run.Origins?[place] ?? place;
            if (!changes.TryGetValue(run.FirstShard + place, out SegmentFile? replacement))
            {
                origins.Add(origin);
                continue;
            }

            retired.Add(origin);
            if (replacement is not null)
            {
                added.Add(table.Shards[firstShard + origins.Count] with { Index = next });
                origins.Add(next++);
            }
        }

        SamplePiece[] drawn = added.Count == 0 || run.LastLevel < 0 ? [] : (await DrawAsync(
            synopsis, [.. added], await WeighAsync(synopsis.Design, synopsis.Tally, [.. added]), run.LastLevel,
            StoreLayout.SampleFolder(job.Scope.OutputFolder), firstIndex: 0)).Pieces;
        long rows = table.Shards.Skip(firstShard).Take(origins.Count).Sum(shard => (long)shard.Rows);
        return new SampleRun(firstShard, origins.Count, rows, run.LastLevel, [.. run.Pieces, .. drawn])
        {
            Retired = [.. retired],
            Origins = retired.Count == 0 ? null : [.. origins],
        };
    }
}
