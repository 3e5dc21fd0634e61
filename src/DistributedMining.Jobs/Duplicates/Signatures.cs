using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>The first row of a home with some content.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct HashedRow(ContentHash Hash, int Row) : IKeyedRow
{
    public ulong Key => Hash.High;
}

/// <summary>A row with the same content as an earlier one of its home.</summary>
internal readonly record struct CopiedRow(int Row, int Original);

/// <summary>The band buckets into which a home's documents fall. Its shard keeps them, since signing is most of a search's work.</summary>
/// <param name="Originals">The rows that are neither empty nor copies.</param>
/// <param name="BandKeys">For each of those in turn, its bucket in every band.</param>
/// <param name="Copies">The copies.</param>
/// <param name="Empty">The number of empty documents.</param>
internal sealed record Signatures(HashedRow[] Originals, ReadOnlyMemory<ulong> BandKeys, CopiedRow[] Copies, int Empty)
{
    private const int WorkingBytesPerRow = 128;

    /// <summary>Signs the documents, unless their shard has kept the signatures of an earlier job.</summary>
    public static Signatures Of(Search search, Home home, TaskContext context)
    {
        string name = NameOf(search, home);
        long bytes = BytesOf(search, home);
        context.Reserve(bytes);
        if (context.Summaries.Find<Signatures>(home.Shard, name) is not { } signatures)
        {
            signatures = Sign(search, home, context);
            context.Summaries.Keep(SummaryKind.Buckets, home.Shard, name, signatures, bytes);
        }

        return signatures;
    }

    /// <summary>For a later round. Signatures that found no room in memory are made once more, and then read from a scratch file.</summary>
    public static Signatures Again(Search search, Home home, TaskContext context)
    {
        context.Reserve(BytesOf(search, home));
        return context.Summaries.Find<Signatures>(home.Shard, NameOf(search, home)) ?? Codec.Decode<Signatures>(context.DerivedBytes(
            FormattableString.Invariant($"{context.Job.ScratchFolder}{home.Index}"),
            "signatures",
            () => Codec.Encode(Sign(search, home, context))));
    }

    private static string NameOf(Search search, Home home) => FormattableString.Invariant(
        $"signatures {search.Measure.StoredName} {home.Start} {home.Rows} {search.TableOf(home).Content.Field.Name}");

    private static long BytesOf(Search search, Home home) =>
        home.Rows * ((sizeof(ulong) * (long)search.Measure.Banding.Bands) + Unsafe.SizeOf<HashedRow>());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Signatures Sign(Search search, Home home, TaskContext context)
    {
        context.Reserve((long)WorkingBytesPerRow * home.Rows);
        var documents = new HomeDocuments(search, home, context);
        var firsts = new FirstDocuments(home.Rows);
        int bands = search.Measure.Banding.Bands, empty = 0;
        ulong[] keys = GC.AllocateUninitializedArray<ulong>(home.Rows * bands);
        List<HashedRow> originals = new(home.Rows);
        List<CopiedRow> copies = [];
        for (int row = 0; row < home.Rows; row++)
        {
            if (!documents.Load(row))
            {
                empty++;
                continue;
            }

            ContentHash hash = documents.Comparer.Hash;
            int first = (int)firsts.Add(hash, row);
            if (first == row)
            {
                documents.Comparer.BandKeys(keys.AsSpan(originals.Count * bands, bands));
                originals.Add(new HashedRow(hash, row));
            }
            else
            {
                copies.Add(new CopiedRow(row, first));
            }
        }

        context.Release((long)WorkingBytesPerRow * home.Rows);
        return new Signatures([.. originals], keys.AsMemory(0, originals.Count * bands), [.. copies], empty);
    }
}
