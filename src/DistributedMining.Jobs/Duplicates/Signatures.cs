using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>The first row of a partition with some content.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct HashedRow(ContentHash Hash, int Row) : IKeyed
{
    public ulong Key => Hash.High;
}

/// <summary>A row with the same content as an earlier one of its partition.</summary>
internal readonly record struct CopiedRow(int Row, int Original);

/// <summary>
/// The band buckets into which a partition's documents fall. Its shard keeps them, since signing is most of a search's work.
/// </summary>
/// <param name="Originals">The rows that are neither empty nor copies.</param>
/// <param name="BandKeys">For each of those in turn, its bucket in every band.</param>
/// <param name="Copies">The copies.</param>
/// <param name="Empty">The number of empty documents.</param>
/// <param name="Codes">In <see cref="OverlappingCells"/>, the code of each of the originals.</param>
internal sealed record Signatures(
    HashedRow[] Originals, ReadOnlyMemory<ulong> BandKeys, CopiedRow[] Copies, int Empty, ReadOnlyMemory<long> Codes)
{
    private const int WorkingBytesPerRow = 128;

    /// <summary>Signs the documents, unless their shard has kept the signatures of an earlier job.</summary>
    public static Signatures Of(SearchPlan search, DocumentPartition partition, TaskContext context)
    {
        string name = NameOf(search, partition);
        long bytes = BytesOf(search, partition);
        context.Reserve(bytes);
        if (context.Summaries.Find<Signatures>(partition.Shard, name) is not { } signatures)
        {
            signatures = Sign(search, partition, context);
            context.Summaries.Keep(SummaryKind.Buckets, partition.Shard, name, signatures, bytes);
        }

        return signatures;
    }

    /// <summary>For a later round. Signatures that found no room in memory are made once more, and then read from a scratch file.</summary>
    public static Signatures Again(SearchPlan search, DocumentPartition partition, TaskContext context)
    {
        context.Reserve(BytesOf(search, partition));
        return context.Summaries.Find<Signatures>(partition.Shard, NameOf(search, partition))
            ?? Codec.Decode<Signatures>(context.DerivedBytes(
            FormattableString.Invariant($"{context.Job.ScratchFolder}{partition.Index}"),
            "signatures",
            () => Codec.Encode(Sign(search, partition, context))));
    }

    private static string NameOf(SearchPlan search, DocumentPartition partition) => FormattableString.Invariant(
        $"signatures {search.Measure.StoredName} {partition.Start} {partition.Rows} {search.TableOf(partition).ContentName}");

    private static long BytesOf(SearchPlan search, DocumentPartition partition) =>
        partition.Rows
        * ((sizeof(ulong) * ((long)search.Measure.Banding.Bands + (search.Measure.Cells?.Codes.Words ?? 0))) + Unsafe.SizeOf<HashedRow>());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Signatures Sign(SearchPlan search, DocumentPartition partition, TaskContext context)
    {
        context.Reserve((long)WorkingBytesPerRow * partition.Rows);
        var documents = new PartitionDocuments(search, partition, context);
        var firsts = new FirstDocuments(partition.Rows);
        int bands = search.Measure.Banding.Bands, empty = 0;
        ulong[] keys = GC.AllocateUninitializedArray<ulong>(partition.Rows * bands);
        List<HashedRow> originals = new(partition.Rows);
        List<CopiedRow> copies = [];
        VectorCodeList? vectors = search.Measure.Cells is { } cells ? new(cells.Codes, partition.Rows) : null;
        List<ulong> groups = [];
        for (int row = 0; row < partition.Rows; row++)
        {
            if (!documents.Load(row))
            {
                empty++;
                continue;
            }

            ContentHash hash = documents.Hash;
            int first = (int)firsts.Add(hash, row);
            if (first != row)
            {
                copies.Add(new CopiedRow(row, first));
                continue;
            }

            if (vectors is null)
            {
                documents.BandKeys(keys.AsSpan(originals.Count * bands, bands));
            }
            else
            {
                documents.CopyUnitTo(vectors.Add());
                groups.Add(documents.Group);
            }

            originals.Add(new HashedRow(hash, row));
        }

        // Vectors get their cells many at a time.
        ReadOnlyMemory<long> codes = vectors?.Flush() ?? default;
        search.Measure.Cells?.KeysOf(codes.Span, keys, context.Cancellation);
        for (int place = 0; place < groups.Count; place++)
        {
            PartitionDocuments.MoveToGroup(keys.AsSpan(place * bands, bands), groups[place]);
        }

        context.Release((long)WorkingBytesPerRow * partition.Rows);
        return new Signatures([.. originals], keys.AsMemory(0, originals.Count * bands), [.. copies], empty, codes);
    }
}
