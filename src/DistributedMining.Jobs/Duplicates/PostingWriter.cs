using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Text;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Postings, partitioned by ranges of their keys. When connected groups are sought, each has its document's label.</summary>
/// <param name="Shuffle">The postings, with any labels and then any codes.</param>
/// <param name="Ranges">How many ranges there are.</param>
internal sealed record Postings(Shuffle<Records<Posting, long>> Shuffle, int Ranges)
{
    /// <summary>A range's postings, which are valid until the task ends.</summary>
    public PostingRun[] Read(TaskContext context, int range, int codeWords) => Array.ConvertAll(Shuffle.Read(context, range), each =>
    {
        Index codes = ^(codeWords == 0 ? 0 : codeWords * CountRows(each.Block.Span));
        return new PostingRun(each.Sender, each.Block.Memory, each.Block.Extra[..codes], each.Block.Extra[codes..]);
    });

    /// <summary>A row's postings lie together.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int CountRows(ReadOnlySpan<Posting> postings)
    {
        int rows = 0;
        for (int i = 0; i < postings.Length; i++)
        {
            rows += i == 0 || postings[i].Row != postings[i - 1].Row ? 1 : 0;
        }

        return rows;
    }
}

/// <summary>Sends a partition's postings to their key ranges, a cacheful at a time.</summary>
/// <param name="context">The task.</param>
/// <param name="partition">Its partition.</param>
/// <param name="postings">Where they go.</param>
/// <param name="labelOf">Each row's label, if postings carry them.</param>
internal sealed class PostingWriter(TaskContext context, DocumentPartition partition, Postings postings, Func<int, long>? labelOf = null)
{
    private const int BlockPostings = 1 << 18;
    private readonly ShuffleWriter<Records<Posting, long>> writer = postings.Shuffle.OpenWriter(context, partition.Index);

    // The list with its room to grow, its partitioned copy and the postings' ranges.
    private readonly MemoryReservation memory = new(context, (3 * Unsafe.SizeOf<Posting>()) + sizeof(int));
    private readonly MemoryReservation forExtras = new(context, sizeof(long));
    private ReadOnlyMemory<long> codes;
    private int codeWords;
    private int[] placeOfRow = [];
    private long[] extras = [];

    /// <summary>Add to it, and call <see cref="FlushIfFull"/> between rows.</summary>
    public List<Posting> Waiting { get; } = [];

    /// <summary>Posts each document that has a role under all its band keys.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Post(Signatures signatures, SimilarityMeasure measure, Func<int, Role> roleOf)
    {
        (int bands, int memberships) = (measure.Banding.Bands, measure.Cells?.Memberships ?? measure.Banding.Bands);
        (codes, codeWords) = (signatures.Codes, measure.Cells?.Codes.Words ?? 0);
        placeOfRow = codeWords == 0 ? [] : new int[partition.Rows];
        ReadOnlySpan<ulong> keys = signatures.BandKeys.Span;
        Waiting.EnsureCapacity(Math.Min(keys.Length, BlockPostings) + bands);
        for (int place = 0; place < signatures.Originals.Length; place++)
        {
            int row = signatures.Originals[place].Row;
            Role role = roleOf(row);
            if (role == Role.None)
            {
                continue;
            }

            if (codeWords > 0)
            {
                placeOfRow[row] = place;
            }

            for (int band = 0; band < ((role & Role.Asker) == 0 ? memberships : bands); band++)
            {
                Waiting.Add(new Posting(keys[(place * bands) + band], row, band < memberships ? role : Role.Asker));
            }

            FlushIfFull();
        }

        Flush();
    }

    public void FlushIfFull()
    {
        if (Waiting.Count >= BlockPostings)
        {
            Flush();
        }
    }

    public void Flush()
    {
        memory.GrowTo(Waiting.Count);
        KeyRanges.Split<Posting>(CollectionsMarshal.AsSpan(Waiting), postings.Ranges, Send);
        Waiting.Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Send(int range, ReadOnlySpan<Posting> own)
    {
        int labels = labelOf is null ? 0
            : own.Length, length = checked(labels + (codeWords == 0 ? 0 : codeWords * Postings.CountRows(own)));
        forExtras.GrowTo(2L * length);
        Span<long> extra = Buffers.Fit(ref extras, length).AsSpan(0, length);
        for (int i = 0; i < labels; i++)
        {
            extra[i] = labelOf!(own[i].Row);
        }

        for (int i = 0, next = labels; next < length; i++)
        {
            if (i == 0 || own[i].Row != own[i - 1].Row)
            {
                codes.Span.Slice(placeOfRow[own[i].Row] * codeWords, codeWords).CopyTo(extra[next..]);
                next += codeWords;
            }
        }

        writer.Write(range, own, extra);
    }
}
