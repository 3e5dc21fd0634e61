using System.Text;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Reports;

/// <summary>A stretch of a text for a report. Without a text, it stands for what is left out.</summary>
[Stored("MarkedStretch")]
internal sealed record MarkedStretch([Stored("Text")] string? Text, [Stored("IsMarked")] bool IsMarked);

/// <summary>A document with some passages marked, and the rest shortened.</summary>
[Stored("MarkedText")]
internal sealed record MarkedText([Stored("Id")] object? Id, [Stored("Stretches")] MarkedStretch[] Stretches)
{
    private const int ContextBytes = 140, MarkedBytes = 360, MaxStretches = 80;

    /// <summary>The beginning of a document with very many marks.</summary>
    public static MarkedText Of(object? id, List<MarkedStretch> stretches) =>
        new(id, stretches.Count > MaxStretches ? [.. stretches[..MaxStretches], new MarkedStretch(null, false)] : [.. stretches]);

    /// <param name="text">A text.</param>
    /// <param name="marked">Ranges of it, in order.</param>
    public static List<MarkedStretch> Split(ReadOnlySpan<byte> text, List<TextRange> marked)
    {
        List<MarkedStretch> stretches = [];
        int done = 0;
        foreach (TextRange range in marked.Take(MaxStretches))
        {
            Add(stretches, text[done..range.Start], ContextBytes, isMarked: false);
            Add(stretches, range.Of(text), MarkedBytes, isMarked: true);
            done = range.End;
        }

        Add(stretches, text[done..], ContextBytes, isMarked: false);
        return stretches;
    }

    /// <summary>Of a long stretch it keeps about so many bytes at each end.</summary>
    private static void Add(List<MarkedStretch> stretches, ReadOnlySpan<byte> text, int bytes, bool isMarked)
    {
        if (text.Length > 3 * bytes)
        {
            stretches.Add(new MarkedStretch(Encoding.UTF8.GetString(text[..BoundaryNear(text, bytes)]), isMarked));
            stretches.Add(new MarkedStretch(null, isMarked));
            text = text[BoundaryNear(text, text.Length - bytes)..];
        }

        if (!text.IsEmpty)
        {
            stretches.Add(new MarkedStretch(Encoding.UTF8.GetString(text), isMarked));
        }
    }

    /// <summary>The next space if that is near, and otherwise the next character.</summary>
    private static int BoundaryNear(ReadOnlySpan<byte> text, int place)
    {
        const int Near = 24;
        int space = text.Slice(place, Near).IndexOf((byte)' ');
        return place + (space >= 0 ? space : Math.Max(0, text.Slice(place, Near).IndexOfAnyExceptInRange((byte)0x80, (byte)0xBF)));
    }
}

/// <summary>A removed document beside the item of a test set that it contains.</summary>
[Stored("ContaminationExample")]
internal sealed record ContaminationExample(
    [Stored("Item")] MarkedText Item, [Stored("Document")] MarkedText Document, [Stored("Share")] double Share);
