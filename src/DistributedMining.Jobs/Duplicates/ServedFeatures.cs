using DistributedMining.Core.Duplicates;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>
/// The features that a partition received, by document. A set of shingles takes eight bytes for each word or character, so its text
/// travels in its place, and is cut into shingles here.
/// </summary>
internal sealed class ServedFeatures
{
    private const int BytesPerEntry = 40;

    private readonly TaskContext context;
    private readonly PartitionDocuments? reader;
    private readonly Dictionary<long, (ReadOnlyMemory<byte> Bytes, bool IsText)> received;

    public ServedFeatures(SearchPlan search, Shuffle<Records<FeatureRow, byte>> served, DocumentPartition partition, TaskContext context)
    {
        Received<Records<FeatureRow, byte>>[] blocks = served.Read(context, partition.Index);
        int count = blocks.Sum(each => each.Block.Span.Length);
        context.Reserve((long)BytesPerEntry * count);
        (this.context, received) = (context, new(count));
        reader = TravelAsTexts(search) ? new PartitionDocuments(search, partition, context) : null;
        foreach ((int sender, Records<FeatureRow, byte> block) in blocks)
        {
            int start = 0;
            ReadOnlyMemory<byte> bytes = block.Extra;
            foreach ((int row, int end) in block.Span)
            {
                received[Doc.At(sender, row)] = (bytes[start..end], reader is not null);
                start = end;
            }
        }
    }

    public static bool TravelAsTexts(SearchPlan search) => search.Measure.Kind == MeasureKind.Jaccard;

    public bool Has(long doc) => received.ContainsKey(doc);

    /// <summary>They are valid until the next call.</summary>
    public ReadOnlySpan<byte> Of(long doc)
    {
        (ReadOnlyMemory<byte> bytes, bool isText) = received[doc];
        if (!isText)
        {
            return bytes.Span;
        }

        ReadOnlySpan<byte> features = reader!.FeaturesOf(bytes);
        if (context.TryReserve(features.Length))
        {
            received[doc] = (features.ToArray(), false);
        }

        return features;
    }
}
