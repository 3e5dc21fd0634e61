using System.Runtime.CompilerServices;
using DistributedMining.Core.Repeats;
using DistributedMining.Core.Text;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Repeats;

/// <summary>
/// Goes through the parts of a shard's documents, each with the marks that the shard was sent for it. No repeat runs from one part into
/// the next, and places are numbered through a row's parts.
/// </summary>
internal sealed class MarkedParts
{
    private const int BytesPerTextByte = 40;

    private readonly RepeatPlan plan;
    private readonly MemoryReservation memory;
    private readonly CountingSort byRow;
    private readonly (int Place, int Documents)[] received;
    private int[] byPlace = [];
    private int markedPlaces, places;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MarkedParts(RepeatPlan plan, Shard shard, Shuffle<Records<RepeatMark>>? marks, TaskContext context)
    {
        (this.plan, Units, memory, byRow) = (plan, plan.NewUnits(), new(context, BytesPerTextByte), new CountingSort(shard.Rows));
        Documents = new DocumentRows(plan.Documents, plan.Form, shard, context);
        Received<Records<RepeatMark>>[] blocks = marks?.Read(context, shard.Index) ?? [];
        int count = blocks.Sum(each => each.Block.Span.Length);
        context.Reserve((8L * count) + (4L * shard.Rows));
        received = GC.AllocateUninitializedArray<(int, int)>(count);
        foreach ((_, Records<RepeatMark> block) in blocks)
        {
            foreach (RepeatMark mark in block.Span)
            {
                byRow.Count(mark.Row);
            }
        }

        byRow.EndCounting();
        foreach ((_, Records<RepeatMark> block) in blocks)
        {
            foreach (RepeatMark mark in block.Span)
            {
                received[byRow.NextPlace(mark.Row)] = (mark.Place, mark.Documents);
            }
        }
    }

    public DocumentRows Documents { get; }

    /// <summary>Stands at the current part.</summary>
    public DocumentParts Parts => field ??= new DocumentParts(plan.Form, [.. Documents.Contents.Cast<TextColumn>()]);

    /// <summary>Holds the current part.</summary>
    public TextUnits Units { get; }

    public int FirstPlace { get; private set; }

    /// <summary>Those of the current part, by its own places.</summary>
    public ReadOnlySpan<int> Marks =>
        FirstPlace < markedPlaces ? byPlace.AsSpan(FirstPlace, Math.Min(places, markedPlaces - FirstPlace)) : [];

    public bool HasMarks(int row) => !received.AsSpan(byRow[row]).IsEmpty;

    /// <summary>Stands before a row's first part.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Start(int row)
    {
        Documents.ReserveFor(row, memory);
        Parts.Start(row);
        (FirstPlace, places, markedPlaces) = (0, 0, 0);
        ReadOnlySpan<(int Place, int Documents)> own = received.AsSpan(byRow[row]);
        foreach ((int place, _) in own)
        {
            markedPlaces = Math.Max(markedPlaces, place + 1);
        }

        Array.Clear(Buffers.Fit(ref byPlace, markedPlaces), 0, markedPlaces);
        foreach ((int place, int documents) in own)
        {
            byPlace[place] = documents;
        }
    }

    public bool MoveNext()
    {
        FirstPlace += places;
        bool hasPart = Parts.MoveNext();
        places = hasPart ? Units.Read(Parts.Text) : 0;
        return hasPart;
    }

    /// <summary>What has to go of the current part.</summary>
    public List<TextRange> Cuts() => Units.Cuts(Parts.Text, Marks, plan.KeepsFirst);
}
