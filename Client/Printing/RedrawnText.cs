namespace DistributedMining.Client.Printing;

/// <summary>Lines on a screen, which the next ones replace.</summary>
internal sealed class RedrawnText(TextWriter screen)
{
    private int lines;

    /// <summary>With wrapping off, each line takes one row of the screen, however narrow that is.</summary>
    public void Show(string text)
    {
        screen.Write($"{Erasure()}\e[?7l{text}\e[?7h");
        lines = text.Count('\n');
    }

    public void Erase() => screen.Write(Erasure());

    private string Erasure()
    {
        (string codes, lines) = (lines == 0 ? "" : $"\e[{lines}F\e[J", 0);
        return codes;
    }
}
