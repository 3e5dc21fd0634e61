using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Sql.Synopses;
using DistributedMining.Storage;

namespace DistributedMining.Jobs.Queries;

/// <summary>Builds a table's synopsis: a pilot designs it, one pass tallies the strata, and another draws the sample.</summary>
internal sealed partial class SynopsisBuilder(JobContext job, StoredTable table)
{
    // Shares of the table's size. With the files' headers they stay under 15%.
    private const double TotalsShare = 0.04;
    private const double SampleShare = 0.105;
    private const long SmallestTable = 128 << 10;
    private const long MaxSampleRows = 8 << 20;
    private const long MaxSampleBytes = 512 << 20;
    private const int PieceRows = 1 << 17;
    private const int PieceBytes = 6 << 20;
    private const int HeaderBytesPerColumn = 700;
    private const int PilotRows = 8192;
    private const int ShardsAtOnce = 64;

    private Schema Schema => table.Schema;

    /// <summary>A synopsis to store, or null if the table is too small to pay for one.</summary>
    /// <param name="chosen">The user's own strata, which are kept whatever they cost.</param>
    public async Task<Synopsis?> BuildAsync(int[][] chosen)
    {
        if (table.RowCount == 0 || !Schema.Fields.Any(SynopsisDesign.IsScalar) || (table.ByteCount < SmallestTable && chosen.Length == 0))
        {
            return null;
        }

        (SynopsisDesign design, TableTally tally) = await SurveyAsync(chosen);
        return await job.ComputeAsync(_ => Economize(tally)) is not { } kept ? null
            : await SampleAsync(new Synopsis(design, kept, 0, []), table.Shards);
    }

    /// <summary>
    /// Adds the shards that an earlier synopsis lacks. A run is drawn anew with the next once that is half its size, so there are few,
    /// each row is drawn a few times in all, and no weight rests on statistics of less than half the table. Null asks for a new design.
    /// </summary>
    public async Task<Synopsis?> ExtendAsync(Synopsis earlier)
    {
        int known = earlier.Runs.Sum(run => run.ShardCount), kept = earlier.Runs.Length;
        Shard[] added = table.ShardsFrom(known);
        long rows = added.Sum(shard => (long)shard.Rows);
        while (kept > 0 && (earlier.Runs[kept - 1].Rows <= 2 * rows || (kept > 1 && earlier.Runs[kept - 1].Pieces.Length == 0)))
        {
            rows += earlier.Runs[--kept].Rows;
        }

        if (kept == 0 || added.Length == 0)
        {
            return kept == 0 ? null : earlier;
        }

        TableTally tally = await TallyAsync(earlier.Design, earlier.Tally.Strata, added, earlier.Tally);
        return await job.ComputeAsync(_ => Economize(tally)) is not { } affordable ? null : await SampleAsync(
            earlier.With(affordable, earlier.Runs[..kept]),
            table.ShardsFrom(earlier.Runs[..kept].Sum(run => run.ShardCount)));
    }

    /// <summary>A sample for this job alone, with the stored synopsis's weights if there is one.</summary>
    public async Task<Synopsis> DrawAsync(Synopsis? stored, int[] columns, long rows)
    {
        (SynopsisDesign design, TableTally tally) = stored is null ? await SurveyAsync([]) : (stored.Design, stored.Tally);
        design = design with { Columns = [.. columns.Union(tally.Strata.SelectMany(stratum => stratum.Columns)).Order()] };
        WeightCounts weights = await WeighAsync(design, tally, table.Shards);
        var synopsis = new Synopsis(design, tally, weights.Damping(), []);

        // Some to spare, as the level is chosen by the rows that were drawn.
        double share = ((1.1 * rows) + (4 * Math.Sqrt(rows))) / table.RowCount;
        int level = Math.Min(SampleScale.Levels - 1, 1 + SampleScale.LastLevelWithin(share, each => weights.Share(each, synopsis.Damping)));
        return synopsis with { Runs = [await DrawAsync(synopsis, table.Shards, weights, level, job.Scope.ScratchFolder)] };
    }

    private async Task<(SynopsisDesign, TableTally)> SurveyAsync(int[][] chosen)
    {
        Shard[] some = [.. table.Shards.Where(shard => shard.Index % (1 + (table.Shards.Length / 256)) == 0)];
        double rows = Math.Clamp(QueryOptions.DefaultHeldBytes / (1.0 + (table.ByteCount / table.RowCount)), 256, PilotRows);
        Batch[] pilots = await job.MapAsync(new PilotTask(rows / some.Sum(shard => (long)shard.Rows)), some);
        (SynopsisDesign design, Stratum[] strata) =
            await job.ComputeAsync(_ => SynopsisDesign.Choose(Schema, Batch.Concat(pilots[0].Schema, pilots), table.RowCount));
        design = design with { Columns = [.. design.Columns.Union(chosen.SelectMany(columns => columns)).Order()] };
        Stratum[] all =
        [
            new([], IsChosen: false),
            .. chosen.Select(columns => new Stratum(columns, IsChosen: true)),
            .. strata.Where(stratum => stratum.Grain != TimeGrain.None || !chosen.Any(stratum.Columns.SequenceEqual)),
        ];
        return (design, await TallyAsync(design, all, table.Shards, null));
    }

    private async Task<TableTally> TallyAsync(SynopsisDesign design, Stratum[] strata, Shard[] shards, TableTally? total)
    {
        foreach (Shard[] wave in shards.Chunk(ShardsAtOnce))
        {
            Stratum[] open = [.. (total?.Strata ?? strata).Select(stratum => stratum with { State = null })];
            TableTally[] parts = await job.MapAsync(new TallyTask(Schema, design, open), wave);
            total = await job.ComputeAsync(_ => TableTally.Merge(total is null ? parts : [total, .. parts], Schema, design));
        }

        return total!;
    }

    /// <summary>
    /// Drops the largest roll-ups, and then the largest strata that nobody asked for, until the totals fit their share. Null if the whole
    /// table's alone don't.
    /// </summary>
    private TableTally? Economize(TableTally tally)
    {
        double room = (TotalsShare * table.ByteCount) - Codec.Encode(tally with { Strata = tally.Strata[..1] }).Length;
        HashSet<Stratum> affordable = [.. tally.Strata.Skip(1).Where(stratum => !stratum.IsChosen)
            .Select(stratum => (Stratum: stratum, Bytes: Codec.Encode(stratum.State).Length))
            .OrderBy(each => (each.Stratum.IsRollUp, each.Bytes))
            .TakeWhile(each => (room -= each.Bytes) >= 0).Select(each => each.Stratum)];
        Stratum[] kept = [.. tally.Strata.Where((stratum, i) => i == 0 || stratum.IsChosen || affordable.Contains(stratum))];
        return kept.Length == 1 && room < 0 && Codec.Encode(kept).Length > TotalsShare * table.ByteCount
            ? null
            : tally with { Strata = kept };
    }

    private async Task<WeightCounts> WeighAsync(SynopsisDesign design, TableTally tally, Shard[] shards)
    {
        int stride = (int)Math.Clamp(shards.Sum(shard => (long)shard.Rows) >> 16, 1, 32);
        return (await job.ReduceAsync(new WeighTask(new Importance(Schema, design, tally), stride), shards))!;
    }

    /// <summary>Adds a run of as many rows as its shards' share of the space allows.</summary>
    private async Task<Synopsis> SampleAsync(Synopsis synopsis, Shard[] shards)
    {
        (long rows, long bytes) = (shards.Sum(shard => (long)shard.Rows), shards.Sum(shard => shard.Bytes));
        var run = new SampleRun(shards[0].Index, shards.Length, rows, -1, []) { Retired = [] };
        long header = HeaderBytesPerColumn * (synopsis.Design.Columns.Length + 1L);
        double room = Math.Min(MaxSampleBytes, SampleShare * bytes) - header;
        if (room > header)
        {
            WeightCounts weights = await WeighAsync(synopsis.Design, synopsis.Tally, shards);
            synopsis = synopsis.Runs.Length == 0 ? synopsis with { Damping = weights.Damping() } : synopsis;

            // What a sampled row takes is known only afterwards, as it depends on dictionaries and on which rows are favoured.
            double share = Math.Min(Math.Min(SampleShare, (double)MaxSampleRows / rows), 0.97 * room / (bytes + rows));
            for (int attempt = 0; attempt < 3; attempt++)
            {
                int level = SampleScale.LastLevelWithin(share, each => weights.Share(each, synopsis.Damping));
                level = synopsis.Runs.Length == 0 ? level : Math.Min(level, synopsis.LastLevel);
                SampleRun drawn = level < 0
                    ? run
                    : await DrawAsync(synopsis, shards, weights, level, StoreLayout.SampleFolder(job.Scope.OutputFolder));
                long taken = drawn.Pieces.Sum(piece => piece.File.Bytes + header) - header;
                if (taken <= room)
                {
                    run = drawn;
                    break;
                }

                job.Store.Delete([.. drawn.Pieces.Select(piece => piece.File.Key)]);
                share *= 0.85 * room / taken;
            }
        }

        return synopsis with { Runs = [.. synopsis.Runs, run] };
    }

    private async Task<SampleRun> DrawAsync(
        Synopsis synopsis, Shard[] shards, WeightCounts weights, int level, string folder, int? firstIndex = null)
    {
        long rows = shards.Sum(shard => (long)shard.Rows);
        double perPiece = Math.Min(PieceRows, PieceBytes / (1.0 + (table.ByteCount / table.RowCount)));
        int[] pieces = [.. Enumerable.Range(0, level + 1).Select(each => (int)(rows * weights.Share(each, synopsis.Damping) / perPiece))];
        var draw = new DrawSynopsisTask(new Importance(Schema, synopsis.Design, synopsis.Tally), synopsis.Design.Columns,
            table.Seed + ((long)synopsis.Changes << 32), synopsis.Damping, pieces, job.CreateShuffle<RowBlock>(),
            firstIndex ?? shards[0].Index);
        await job.ShuffleAsync(draw, shards);
        SamplePiece[] stored = await job.MapAsync(new PieceTask(draw.Output, folder), draw.Output.ToInputs());
        return new SampleRun(shards[0].Index, shards.Length, rows, level, stored) { Retired = [] };
    }
}
