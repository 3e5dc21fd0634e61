using System.Text.RegularExpressions;
using DistributedMining.Storage.Objects;
using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Storage;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

[Collection(RealProcesses.Name)]
public sealed class RealClusterTests(RealCluster cluster) : IClassFixture<RealCluster>
{
    private const string Redis = Valkey.Programs, S3 = Seaweed.Program, Tls = "openssl";

    [NeedsFact(Redis, S3, Tls)]
    public async Task Every_job_gives_the_embedded_answer_and_all_three_silos_work()
    {
        await using MiningClient client = await cluster.ConnectAsync();
        Dataset probe = await client.LoadRowsAsync(Enumerable.Range(0, 9), new LoadOptions { ShardRows = 1 });
        // A silo that an earlier test froze is avoided for a while.
        await Eventually.HoldsAsync(async () => (await Task.WhenAll(
            Enumerable.Range(0, 12).Select(_ => probe.SampleAsync(new() { Rows = 1 })))).All(sample => sample.Run.Silos == 3));

        foreach ((JobCase job, string expected) in await Reference.AllAsync())
        {
            (string answer, var run) = await job.RunAsync(client);

            Assert.Equal(expected, answer);
            Assert.Equal((job.Name, 3), (job.Name, run.GetProperty("silos").GetInt32()));
        }
    }

    [NeedsFact(Redis, S3, Tls)]
    public Task A_job_survives_a_killed_worker() => SurviveAsync(coordinator => Kill(cluster.Silos.First(silo => silo != coordinator)));

    [NeedsFact(Redis, S3, Tls)]
    public Task A_job_survives_its_coordinators_silo() => SurviveAsync(coordinator => Kill(coordinator), resumes: true);

    [NeedsFact(Redis, S3, Tls)]
    public Task A_job_survives_every_silo_at_once() => SurviveAsync(_ => Kill(cluster.Silos), resumes: true);

    [NeedsFact(Redis, S3, Tls)]
    public Task A_job_survives_Valkey_restarting_empty() => SurviveAsync(async _ =>
    {
        int[] joins = [.. cluster.Silos.Select(silo => Count(silo, "takes work for"))];
        await cluster.Valkey.RestartAsync();
        await Eventually.HoldsAsync(() => cluster.Silos.Zip(joins).All(silo => Count(silo.First, "takes work for") > silo.Second));
    });

    [NeedsFact(Redis, S3, Tls)]
    public Task A_job_survives_a_frozen_silo_which_joins_again_when_it_thaws() => SurviveAsync(
        async coordinator =>
        {
            await coordinator.Process.SignalAsync("STOP");
            int resumed = cluster.Silos.Sum(silo => Count(silo, "resumed from"));
            await Eventually.HoldsAsync(() => cluster.Silos.Sum(silo => Count(silo, "resumed from")) > resumed);
            await coordinator.Process.SignalAsync("CONT");
        },
        resumes: true);

    [NeedsFact(Redis, S3, Tls)]
    public Task A_drained_silo_exits_cleanly_and_hands_its_job_on() => SurviveAsync(
        async coordinator =>
        {
            await coordinator.Process.SignalAsync("TERM");
            Assert.Equal(0, (await coordinator.Process.EndedAsync()).Status);
        },
        resumes: true);

    [NeedsFact(Redis, S3, Tls)]
    public async Task A_client_without_a_valid_certificate_gets_nothing_and_is_told_why()
    {
        await (await cluster.ConnectAsync()).DisposeAsync();
        object[] list = ["list", "--connect", cluster.Valkey.Address];
        object[] trustsOthers = [.. cluster.TlsFlags("ours", "client")[..^1], cluster.Files["theirs/ca.pem"]];

        Outcome[] outcomes =
        [
            await Dmine.RunOnAsync(null, list),
            await Dmine.RunOnAsync(null, [.. list, .. cluster.TlsFlags("theirs", "client")]),
            await Dmine.RunOnAsync(null, [.. list, .. trustsOthers]),
            await Dmine.RunOnAsync(null, ["list", "--connect", cluster.Valkey.Address.Replace("of-redis", "wrong"), "--verbose"]),
        ];

        Assert.All(outcomes, outcome => Assert.Equal((1, ""), (outcome.Status, outcome.Out)));
        Assert.All(
            outcomes.Zip(["takes only clients with a certificate", "refused this client's certificate",
                "a certificate that this client refused", "refused the login"]),
            pair => Assert.Contains(pair.Second, pair.First.Error));
        Assert.All(outcomes.Select(outcome => outcome.Error).Concat(cluster.Silos.Select(silo => silo.Process.Out + silo.Process.Error)),
            text => Assert.DoesNotContain("hunter2", text));
    }

    [NeedsFact(Redis, S3, Tls)]
    public async Task A_silo_of_another_store_or_build_is_refused()
    {
        await (await cluster.ConnectAsync()).DisposeAsync();
        using SiloProcess stranger = cluster.NewSilo("other-store").Launch();
        using var build = new Scratch();
        int port = Ports.Take(2);
        Outcome silo = await ChildProcess.RunAsync(
            OtherBuild("dmine-silo", build), ["--membership", cluster.Valkey.Address, "--store", build["store"], "--peer-port", port,
                "--gateway-port", port + 1, "--http-port", 0]);
        Outcome client = await ChildProcess.RunAsync(OtherBuild("dmine", build), ["list", .. cluster.ClientFlags]);

        Assert.Contains("use different stores", (await stranger.Process.EndedAsync()).Error);
        Assert.All([silo, client], outcome => Assert.True(outcome.Status == 1 && outcome.Error.Contains("another build"), outcome.Error));
    }

    [NeedsFact(Redis, S3, Tls)]
    public async Task Silos_read_and_write_the_S3_paths_that_they_are_allowed()
    {
        await using MiningClient client = await cluster.ConnectAsync();
        string local = cluster.Files.Write(
            "rows.csv", "id,text\n" + string.Concat(Enumerable.Range(0, 1000).Select(id => $"{id},word {id % 7}\n")));
        string parts = $"{Seaweed.Bucket}/files/out/part-{{n}}.parquet";

        Assert.Equal(0, (await Dmine.RunOnAsync(client, "export", local, "--out", parts, "--file-rows", 100)).Status);
        Assert.Equal(0, (await Dmine.RunOnAsync(client, "export", local, "--shard-rows", 70, "--out", parts, "--file-rows", 300)).Status);
        Outcome back = await Dmine.RunOnAsync(client, "export", $"{Seaweed.Bucket}/files/out", "--format", "csv");

        using var s3 = new ObjectClient(cluster.S3.Settings);
        Assert.Equal(5, s3.List(ObjectPath.Parse($"{Seaweed.Bucket}/files/out/")).Length);
        Assert.Equal(File.ReadAllText(local), back.Out.ReplaceLineEndings("\n"));
        foreach (string path in new[] { "files-private/a.csv", "store/a.csv", "files/../store/a.csv" })
        {
            Assert.Matches("may not use|inside the store|'..'",
                (await Dmine.RunOnAsync(client, "export", $"{Seaweed.Bucket}/{path}")).Error);
            Assert.Matches("may not use|inside the store|'..'",
                (await Dmine.RunOnAsync(client, "export", local, "--out", $"{Seaweed.Bucket}/{path}")).Error);
        }
    }

    [NeedsFact(Redis, S3, Tls)]
    public async Task Parts_on_S3_replace_only_the_parts_of_an_earlier_output()
    {
        await using MiningClient client = await cluster.ConnectAsync();
        using var s3 = new ObjectClient(cluster.S3.Settings);
        string rows = cluster.Files.Write("five.csv", "n\n1\n2\n3\n4\n5\n"), folder = $"{Seaweed.Bucket}/files/sales/";
        foreach (string name in Formats.PartTests.OthersFiles)
        {
            s3.Upload(rows, ObjectPath.Parse(folder + name));
        }

        Assert.Equal(0, (await Dmine.RunOnAsync(client, "export", rows, "--out", folder + "sales-{n}.csv", "--file-rows", 1)).Status);
        Outcome shorter = await Dmine.RunOnAsync(
            client, "export", folder + "sales-2023.csv", "--out", folder + "sales-{n}.csv", "--file-rows", 3);

        Assert.Contains("Left 'sales-10115.csv' in place", shorter.Error);
        Assert.Equal(
            Formats.PartTests.OthersFiles.Concat(["_SUCCESS", "sales-00000.csv", "sales-00001.csv"]).Order(StringComparer.Ordinal),
            s3.List(ObjectPath.Parse(folder)).Select(file => file.Key["files/sales/".Length..]).Order(StringComparer.Ordinal));
    }

    [NeedsFact(Redis, S3, Tls)]
    public async Task Objects_read_on_several_silos_get_the_types_that_one_reader_would_give()
    {
        await using MiningClient client = await cluster.ConnectAsync();
        using var s3 = new ObjectClient(cluster.S3.Settings);
        foreach ((int place, string text) in new[] { "a,b,c\n1,007,\n", "a,b,c\n2.5,8,\n", "b,a,c,d\n9,3,2024-01-31,x\n" }.Index())
        {
            s3.Upload(cluster.Files.Write($"mixed/{place}.csv", text), ObjectPath.Parse($"{Seaweed.Bucket}/files/mixed/{place}.csv"));
        }

        var apart = new Jobs.Datasets.ReadObjectsOptions(
            [$"{Seaweed.Bucket}/files/mixed/*.csv"], new ReadOptions(), null, new CommitOptions())
        { GroupBytes = 1 };
        Dataset remote = (await client.Jobs.RunAsync(null, apart, null, default)).Output,
        local = await client.LoadAsync(cluster.Files["mixed"]);

        Assert.Equal(3, remote.ShardCount);
        Assert.Equal(local.Columns, remote.Columns);
        Assert.Equal(await local.ReadRowsAsync().ToArrayAsync(), await remote.ReadRowsAsync().ToArrayAsync());
    }

    [NeedsFact(Redis, S3, Tls)]
    public async Task A_dataset_settles_what_an_appended_object_leaves_ambiguous()
    {
        await using MiningClient client = await cluster.ConnectAsync();
        using var s3 = new ObjectClient(cluster.S3.Settings);
        string name = Dmine.NewName();
        Dataset rows = null;
        foreach ((int place, string text) in new[] { "day;x\n12/25/2023;2,5\n", "day;x\n02/01/2024;1.250\n" }.Index())
        {
            string path = $"{Seaweed.Bucket}/files/appended/{place}.csv";
            s3.Upload(cluster.Files.Write($"appended/{place}.csv", text), ObjectPath.Parse(path));
            rows = await client.LoadAsync(path, new LoadOptions { As = name, Mode = WriteMode.Append });
        }

        Assert.Equal([new DateOnly(2024, 2, 1), 1250.0], (await rows.ReadRowsAsync().ToArrayAsync())[1]);
    }

    [NeedsFact(Redis, S3, Tls)]
    public async Task An_S3_store_keeps_the_contract_and_serves_an_embedded_silo_through_a_small_cache()
    {
        await (await cluster.ConnectAsync()).DisposeAsync();
        var options =
            new EngineOptions
            {
                Store = $"{Seaweed.Bucket}/contract",
                S3 = cluster.S3.Settings,
                CacheFolder = cluster.Files["small"],
                CacheBytes = 16 << 20
            };
        using (var site = options.OpenStore(embedded: true))
        {
            await Task.Run(() => StoreContract.Check(site.Store));
        }

        await using MiningClient client = await MiningClient.StartEmbeddedAsync(
            options with { Store = $"{Seaweed.Bucket}/embedded", CacheFolder = cluster.Files["smaller"] });
        float[] values = [.. Enumerable.Range(0, 10 << 20).Select(value => (float)value)];
        Dataset rows = await client.LoadAsync(values, 256, new LoadOptions { ShardRows = 2048 });

        Assert.Equal(500, await (await rows.SampleAsync(new() { Rows = 500 })).Output.ReadRowsAsync()
            .CountAsync(row => ((double[])row[0])[0] % 256 == 0));
        Assert.InRange(
            new DirectoryInfo(cluster.Files["smaller"]).GetFiles("*", SearchOption.AllDirectories).Sum(file => file.Length), 1, 16 << 20);
    }

    /// <summary>A copy of a program with another module id, which is all that tells two builds apart.</summary>
    private static string OtherBuild(string program, Scratch copies)
    {
        foreach (string file in Directory.GetFiles(Path.GetDirectoryName(ChildProcess.Product(program))))
        {
            Directory.CreateDirectory(copies[program]);
            File.Copy(file, copies[$"{program}/{Path.GetFileName(file)}"]);
        }

        byte[] core = File.ReadAllBytes(copies[$"{program}/DistributedMining.Core.dll"]);
        core[core.AsSpan().IndexOf(typeof(Field).Module.ModuleVersionId.ToByteArray())] ^= 1;
        copies.Write($"{program}/DistributedMining.Core.dll", core);
        return copies[$"{program}/{program}"];
    }

    private static int Count(SiloProcess silo, string text) =>
        Regex.Count(silo.Process.Error, $"\"Message\":\"[^\"]*{text}[^\"]*\",\"State\"");

    private static Task Kill(params SiloProcess[] silos)
    {
        Array.ForEach(silos, silo => silo.Process.Kill());
        return Task.CompletedTask;
    }

    /// <summary>
    /// Detaches a long job, leaves, lets the disaster strike after the first checkpoint, and collects the result with a new client.
    /// </summary>
    private async Task SurviveAsync(Func<SiloProcess, Task> disaster, bool resumes = false)
    {
        string job, expected = await LongJob.AnswerAsync();
        await using (MiningClient submitter = await cluster.ConnectAsync())
        {
            job = (await Dmine.RunOnAsync(submitter, [.. LongJob.Command, "--detach"])).Json.GetProperty("run")
                .GetProperty("job").GetString();
        }

        using var s3 = new ObjectClient(cluster.S3.Settings);
        await Eventually.HoldsAsync(() => s3.List(ObjectPath.Parse($"{Seaweed.Bucket}/store/scratch/{job}/checkpoint")).Length > 0);
        Assert.DoesNotContain(cluster.Silos, silo => silo.Process.Error.Contains($"Job {job} ended"));
        await disaster(cluster.Silos.Single(silo => Count(silo, $"Job {job} .* started") > 0));

        await using MiningClient collector = await cluster.ConnectAsync();
        Outcome outcome = await Dmine.RunOnAsync(collector, "jobs", "wait", job);

        Assert.Equal(expected, outcome.Result.GetRawText());
        Assert.True(!resumes || cluster.Silos.Any(silo => Count(silo, $"Job {job} resumed from its checkpoint") > 0),
            "The job started again from the top.");
    }
}
