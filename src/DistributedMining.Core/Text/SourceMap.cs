using System.Buffers;

namespace DistributedMining.Core.Text;

/// <summary>Some consecutive bytes of a text.</summary>
internal readonly record struct TextRange(int Start, int End)
{
    public int Length => End - Start;

    public ReadOnlySpan<byte> Of(ReadOnlySpan<byte> text) => text[Start..End];
}

/// <summary>A text under construction from a source with escapes or markup, which remembers where each of its parts came from.</summary>
internal sealed class SourceMap
{
    private readonly ArrayBufferWriter<byte> text = new();
    private readonly List<(TextRange Text, TextRange Source)> parts = [];

    public ReadOnlySpan<byte> Text => text.WrittenSpan;

    public void Clear()
    {
        text.ResetWrittenCount();
        parts.Clear();
    }

    /// <summary>Adds bytes of the source as they are, or the one character that they stand for.</summary>
    public void Add(ReadOnlySpan<byte> bytes, TextRange source)
    {
        if (!bytes.IsEmpty)
        {
            parts.Add((new TextRange(text.WrittenCount, text.WrittenCount + bytes.Length), source));
            text.Write(bytes);
        }
    }

    /// <summary>Adds bytes that the source lacks, such as the space that stands for a tag.</summary>
    public void Insert(ReadOnlySpan<byte> bytes) => text.Write(bytes);

    /// <summary>The source's bytes behind some ranges of the text, which must be in order.</summary>
    public List<TextRange> ToSource(List<TextRange> ranges)
    {
        List<TextRange> found = [];
        int first = 0;
        foreach (TextRange range in ranges)
        {
            while (first < parts.Count && parts[first].Text.End <= range.Start)
            {
                first++;
            }

            for (int at = first; at < parts.Count && parts[at].Text.Start < range.End; at++)
            {
                (TextRange own, TextRange source) = parts[at];
                found.Add(new TextRange(
                    source.Start + Math.Max(0, range.Start - own.Start), source.End - Math.Max(0, own.End - range.End)));
            }
        }

        return found;
    }
}
