using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Chooses the cells in which a job's vectors are compared, and measures their recall.</summary>
internal static class CellPlanner
{
    // Multiplications: about a fifth of a second on two cores. A pair costs at least as much as one of so many dimensions.
    private const double UsualExactWork = 3e10;
    private const int MinDimensionCost = 64, MinVectorsForCells = 256;

    // A probe is compared with every vector. One in 200 costs a hundredth of comparing all pairs.
    private const int VectorsPerProbe = 200, MinProbes = 500, MaxProbes = 2000;

    // Of the pairs that may be missed, the share that the short codes may lose.
    private const double ShareLostByCodes = 0.2;

    /// <param name="job">The job.</param>
    /// <param name="search">Its plan, without cells.</param>
    /// <param name="recall">What the user asked for. Without it, a small job compares all pairs.</param>
    public static async Task<TunedCells> PlanAsync(JobContext job, SearchPlan search, double? recall)
    {
        (long vectors, int dimension) = (search.Partitions.Sum(partition => (long)partition.Rows), search.Source!.Content.Dimension);
        long asking = search.Source.Table.RowCount;
        double work = asking * (vectors - (asking / 2.0)) * Math.Max(MinDimensionCost, dimension);
        var exact = new TunedCells(OverlappingCells.Exact(vectors, dimension, search.Threshold));
        return vectors < MinVectorsForCells || (recall is null && work <= UsualExactWork)
            ? exact
            : await TuneAsync(job, search, vectors, recall ?? DedupOptions.DefaultRecall) ?? exact;
    }

    private static async Task<TunedCells?> TuneAsync(JobContext job, SearchPlan search, long vectors, double recall)
    {
        job.Phase("training cells", 0, 0.1);
        var format = VectorCodes.Projected(search.Source!.Content.Dimension, search.Threshold, ShareLostByCodes * (1 - recall), job.Seed);
        int cellCount = CellTuning.CellsFor(vectors);
        double probeShare = Math.Min(0.5, Math.Clamp((double)vectors / VectorsPerProbe, MinProbes, MaxProbes) / vectors);
        var draw = new DrawVectorsTask(search, format, probeShare, (double)CellTuning.SamplePerCell * cellCount / vectors);
        DrawnVectors[] drawn = await job.MapAsync(draw, search.Partitions);
        ProbeVector[] probes = [.. drawn.SelectMany(part => part.Probes)];
        long[] sample = [.. drawn.SelectMany(part => part.Codes)];
        if (probes is [] || sample is [])
        {
            return null;
        }

        job.Phase("measuring the recall", 0.1, 0.2);
        Task<float[]> training = job.ComputeAsync(context => CellTuning.Train(format, sample, cellCount, context));
        Task<Partners?> searching = job.ReduceAsync(new FindPartnersTask(search, format, probes), search.Partitions);
        await Task.WhenAll(training, searching);
        (var cells, Partners partners) = (new OverlappingCells(format, await training, 1), (await searching)!);
        Task<VectorCodes> refining = job.ComputeAsync(_ => CellTuning.Refine(format, sample, vectors, search.Threshold));
        TunedCells? tuned = await job.ComputeAsync(_ => CellTuning.Tune(cells, probes, partners, search.Threshold, recall));
        VectorCodes refined = await refining;
        return tuned is null ? null : tuned with { Cells = new OverlappingCells(refined, cells.Centers, tuned.Cells.PerVector) };
    }
}

/// <summary>A partition's probes, and the codes of its part of the training sample.</summary>
internal sealed record DrawnVectors(ProbeVector[] Probes, long[] Codes);

/// <summary>Draws two samples that have no vector in common.</summary>
internal sealed record DrawVectorsTask(SearchPlan Search, VectorCodes Format, double ProbeShare, double TrainingShare)
    : IShardTask<DocumentPartition, DrawnVectors>
{
    public DrawnVectors Run(DocumentPartition partition, TaskContext context)
    {
        var random = new RowRandom(Format.Seed, "cell samples");
        int[] rows = [.. Enumerable.Range(0, partition.Rows).Where(row => random.Uniform(partition.Doc(row)) < ProbeShare + TrainingShare)];
        context.Reserve(rows.Length * ((16L * Format.Words) + (4 * Format.Dimension)));
        var documents = new PartitionDocuments(Search, partition, context, rows);
        var codes = new VectorCodeList(Format, rows.Length);
        List<ProbeVector> probes = [];
        foreach (int row in rows.Where(documents.Load))
        {
            if (random.Uniform(partition.Doc(row)) < ProbeShare)
            {
                probes.Add(new ProbeVector(new float[Format.Dimension], documents.Group));
                documents.CopyUnitTo(probes[^1].Unit);
            }
            else
            {
                documents.CopyUnitTo(codes.Add());
            }
        }

        return new DrawnVectors([.. probes], codes.Flush().ToArray());
    }
}

internal sealed record FindPartnersTask(SearchPlan Search, VectorCodes Format, ProbeVector[] Probes)
    : IShardTask<DocumentPartition, Partners>
{
    public Partners Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(PartnerSearch.BytesFor(Probes.Length, Format.Dimension));
        var random = new RowRandom(Format.Seed, "partners");
        var documents = new PartitionDocuments(Search, partition, context);
        var search = new PartnerSearch(Probes, Format, Search.Threshold);
        for (int row = 0; row < partition.Rows; row++)
        {
            if (documents.Load(row))
            {
                documents.CopyUnitTo(search.Add(random.Bits(partition.Doc(row)), documents.Group));
            }
        }

        return search.Flush();
    }
}
