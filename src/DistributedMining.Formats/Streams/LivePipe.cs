using System.Buffers;
using System.Diagnostics;
using DistributedMining.Formats.Delimited;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Streams;

/// <summary>
/// Hands out a pipe's rows as they come. The usual readers settle the layout on its first lines, as if those were a file.
/// </summary>
internal sealed class LivePipe(string name, Stream pipe, ReadSettings settings, Spool spool)
{
    private const int HeadBytes = 1 << 16, ReadBytes = 1 << 18, MaxUnfinishedBytes = 16 << 20;

    /// <summary>How long the first lines wait for more, since more make for better guesses.</summary>
    private static readonly TimeSpan HeadPatience = TimeSpan.FromMilliseconds(250);

    private static readonly SearchValues<char> Numbers = SearchValues.Create("0123456789+-.eE,\t");
    private static readonly Dialect Usual = new([(byte)',']);

    private byte[] buffer = new byte[2 * ReadBytes];
    private int length;
    private bool ended;
    private Func<TextChunk, RawRows>? parser;

    // A read that outlasted its wait. It writes behind the text, so the buffer can't move until it is over.
    private Task<int>? unfinished;

    /// <summary>Set if the pipe is no text of whole lines. It is then copied to disk to its end, and is to be read as this file.</summary>
    public SourceFile? Whole { get; private set; }

    /// <summary>Whether the first lines wait for as long as it takes, so that the guesses don't depend on the pipe's pace.</summary>
    public bool IsPatient { get; init; }

    private ReadOnlySpan<byte> Text => buffer.AsSpan(0, length);

    private CancellationToken Cancellation => settings.Context.Cancellation;

    public IEnumerable<RawRows> Read()
    {
        byte[] head = ReadHead();
        if (head.Length == 0 && length == 0)
        {
            yield break;
        }

        var source = new SourceFile(name, head.Length, () => new MemoryStream(head, writable: false));
        using var file = new OpenFile(source, new ReadSettings(settings.Options, settings.Context) { IsHeadOfPipe = !ended }, spool);
        Chunk[] first = head.Length == 0
            ? []
            : ReadFailures.Guard(name, null, () => (settings.Format ?? FileFormat.Of(file)).Cut(file).ToArray());
        if (file.Sequel is not var (wholeRows, parse))
        {
            SourceFile rest = new(name, null, () => new Remainder(this)) { IsPipe = true };
            Whole = spool.Rereadable(rest);
            yield break;
        }

        parser = parse;
        yield return RawRows.Empty(name, file.Notes);
        foreach (Chunk chunk in first)
        {
            yield return chunk.Parse();
        }

        long line = 1 + TextChunk.CountLines(head);
        for (int used = head.Length; !ended || used < length;)
        {
            // What has come is passed on before the next wait.
            int whole = ended ? length - used : WholeRows(Text[used..], wholeRows, line);
            if (whole > 0)
            {
                RawRows rows = Parse(Text.Slice(used, whole), line);
                (line, used) = (line + TextChunk.CountLines(Text.Slice(used, whole)), used + whole);
                yield return rows;
            }
            else
            {
                used = unfinished is null ? Drop(used) : used;
                Fill();
            }
        }
    }

    /// <summary>Splits whole rows in the layout that <see cref="Read"/> has settled.</summary>
    public RawRows Parse(ReadOnlySpan<byte> text, long firstLine = 1)
    {
        byte[] rows = ArrayPool<byte>.Shared.Rent(text.Length + TextChunk.Padding);
        text.CopyTo(rows);
        return parser!(new TextChunk(rows, text.Length, firstLine, name, isStrict: settings.Encoding is not null));
    }

    /// <summary>A quote that never closes must not hold up an endless pipe for ever.</summary>
    private int WholeRows(ReadOnlySpan<byte> text, TextChunks.RowsLength wholeRows, long line) =>
        wholeRows(text) is int whole and > 0 ? whole
        : text.Length < MaxUnfinishedBytes ? 0
        : TextChunks.WholeLines(text) is int lines and > 0 ? lines
        : throw MiningException.Limit(
            Invariant($"{name}, line {line}: a row in a pipe can't pass {Sizes.Format(MaxUnfinishedBytes)}. Check its line ends."));

    /// <summary>Whole lines that are enough to settle the layout; none if the pipe holds something else.</summary>
    private byte[] ReadHead()
    {
        while (!ended && length < MaxUnfinishedBytes && IsPlainText() && !HasRow())
        {
            Fill();
        }

        for (long start = Stopwatch.GetTimestamp(); !ended && (length < HeadBytes || IsOneLine())
            && (IsPatient || Stopwatch.GetElapsedTime(start) < HeadPatience);)
        {
            Fill(HeadPatience / 5);
        }

        int whole = ended ? length : Usual.WholeRows(Text) is int rows and > 0 ? rows : TextChunks.WholeLines(Text);
        return IsPlainText() ? Text[..whole].ToArray() : [];
    }

    /// <summary>One long line may be the first of many records, or a whole table. What follows it tells.</summary>
    private bool IsOneLine() => Text.IndexOf((byte)'\n') == length - 1;

    private bool IsPlainText() => (settings.Format?.Endings[0] ?? "csv") is "csv" or "tsv" or "json"
        && settings.Encoding is null or System.Text.UTF8Encoding
        && Decompression.CodecOf(Text) is null && !TextEncodings.IsBinary(Text[..Math.Min(length, 4096)])
        && TextEncodings.Evident(Text[..Math.Min(length, 4096)]).Encoding is null or System.Text.UTF8Encoding;

    /// <summary>A first line may be a header, unless it is an object or holds nothing but numbers.</summary>
    private bool HasRow()
    {
        long needed = 2L + (settings.Options.SkipAfterHeader ?? 0);
        string[] lines = [.. System.Text.Encoding.UTF8.GetString(Text[..Usual.WholeRows(Text)]).Split('\r', '\n')
            .Skip(settings.Options.Skip ?? 0).Where(line => !string.IsNullOrWhiteSpace(line) && line[0] != '#')];
        return lines.Length >= needed || (lines is [string only] && settings.Options.Header != true
            && (only is ['{', .., '}'] || !only.AsSpan().ContainsAnyExcept(Numbers)));
    }

    private int Drop(int used)
    {
        Text[used..].CopyTo(buffer);
        length -= used;
        return 0;
    }

    private void Fill(TimeSpan? patience = null)
    {
        Cancellation.ThrowIfCancellationRequested();
        if (unfinished is null && buffer.Length - length < ReadBytes)
        {
            Array.Resize(ref buffer, 2 * buffer.Length);
        }

        (byte[] target, int offset) = (buffer, length);
        if (patience is not null)
        {
            unfinished ??= Task.Factory.StartNew(Read, default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            if (Task.WaitAny([unfinished], (int)patience.Value.TotalMilliseconds, Cancellation) < 0)
            {
                return;
            }
        }

        int count = unfinished is null ? Read() : unfinished.GetAwaiter().GetResult();
        (unfinished, length, ended) = (null, length + count, count == 0);

        int Read() => ReadFailures.Guard(name, null, () => pipe.Read(target, offset, ReadBytes));
    }

    /// <summary>The pipe from its first byte.</summary>
    private sealed class Remainder(LivePipe owner) : ForwardStream
    {
        private int used;

        public override int Read(Span<byte> buffer)
        {
            if (used == owner.length && !owner.ended)
            {
                used = owner.unfinished is null ? owner.Drop(used) : used;
                owner.Fill();
            }

            int count = Math.Min(buffer.Length, owner.length - used);
            owner.Text.Slice(used, count).CopyTo(buffer);
            used += count;
            return count;
        }
    }
}
