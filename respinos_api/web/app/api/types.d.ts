/** The parts of the API's answers that the app reads. /docs has them in full. */
declare namespace Api {
  type Time = string;
  type Role = "admin" | "clinician" | "patient";
  type Phase = "pre" | "post";
  type VitalKey = "spo2" | "hr" | "rr" | "temperature";
  type Page<T> = { items: T[]; next: string | null };
  type LiveEvent = { type: string; patient_id: string; data: ReturnType<typeof JSON.parse> };

  type Tokens = { access_token: string; refresh_token: string; expires_in: number };
  type Link = { link: string; mailed: boolean; expires_at: Time };
  type User = {
    id: string;
    email: string;
    name: string;
    role: Role;
    disabled: boolean;
    invited: boolean;
    patient_id: string | null;
  };
  type Person = {
    id: string;
    name: string;
    birth_date: string;
    sex: string;
    timezone: string;
    simulated: boolean;
    on_oxygen: boolean;
    spo2_scale: number;
    clinician_ids: string[];
  };
  type WardPatient = Person & { age_y: number };
  type Patient = Person & {
    height_cm: number;
    user_id: string | null;
    ethnicity: string | null;
    daily_spirometry: boolean;
    deleted_at: Time | null;
  };
  type Presence = {
    online: boolean | null;
    mode: string | null;
    battery: number | null;
    last_seen: Time | null;
  };
  type WardDevice = Presence & { id: string; name: string; kind: string };
  type Device = {
    id: string;
    name: string;
    kind: string;
    patient_id: string | null;
    calibration: object | null;
    state: Presence | null;
  };

  type Reading = { ts: Time } & Record<VitalKey, number | null>;
  type NewestValues = Record<VitalKey, { value: number; ts: Time } | null>;
  type Range = { low: number | null; high: number | null };
  type News2 = {
    total: number | null;
    partial: boolean;
    risk: string | null;
    response: string | null;
    scale: number;
    reason: string | null;
    parameters: Record<
      string,
      { value: number | string | null; ts: Time | null; status: string; points: number | null }
    >;
  };
  type WardRow = {
    patient: WardPatient;
    values: NewestValues;
    sparkline: Record<VitalKey, (number | null)[]>;
    limits: Partial<Record<VitalKey, Range>>;
    news2: News2;
    alerts: Alert[];
    devices: WardDevice[];
  };
  type Alert = {
    id: string;
    patient_id: string;
    kind: string;
    severity: "warning" | "critical";
    state: "open" | "acknowledged" | "resolved";
    detail: string;
    started_at: Time;
    opened_at: Time;
    resolved_at: Time | null;
    past: boolean;
    paged: boolean;
    assignee_id: string | null;
    snoozed_until: Time | null;
    escalation: number;
    note: string | null;
    history: { at: Time; action: string; user_id: string | null; note: string | null }[];
  };
  type Limit = {
    vital?: string;
    limit?: number;
    enabled?: boolean;
    delay_s: number;
    custom: boolean;
  };

  type Figures = Record<VitalKey, { min: number; mean: number; max: number } | null>;
  type Trend = { bucket_s: number; items: ({ ts: Time } & Figures)[] };
  type RangeShare = {
    measured_s: number;
    below_pct: number;
    in_range_pct: number;
    above_pct: number;
  };
  type Night = {
    date: string;
    since: Time;
    until: Time;
    valid_hours: number;
    reason: string | null;
  } & Record<"odi3" | "odi4" | "t90" | "t90_min" | "min_spo2" | "mean_spo2", number | null>;
  type Waveform = { ts: Time; fs_hz: number; samples: (number | null)[] };
  type DeviceEvent = { id: string; ts: Time; active: boolean; cause: string | null };
  type Coughs = { total: number; bucket_s: number; items: { ts: Time; count: number }[] };
  type Pressure = { ts: Time; systolic: number | null; diastolic: number | null };
  type BloodPressure = {
    latest: Pressure | null;
    reason: string | null;
    items: Pressure[];
    cuff: Pressure[];
    step_s: number;
    calibration_points: number;
  };

  type SessionRecord = {
    id: string;
    kind: string;
    started_at: Time;
    ended_at: Time | null;
    note: string | null;
    summary: ({ readings: number } & Figures) | null;
  };
  type ImportResult = {
    imported: number;
    skipped: number;
    reasons: { reason: string; rows: number }[];
    notes: string[];
    started_at: Time | null;
    ended_at: Time | null;
    timezone: string;
  };
  type BlowValues = Record<"FVC" | "FEV1" | "PEF" | "ratio" | "FEF2575", number | null>;
  type Graph = { timeseries: number[]; XY: number[][]; fs_hz: number };
  type Normal = { predicted: number; lln: number; pct_predicted: number | null; z: number | null };
  type Normals = { FVC: Normal; FEV1: Normal; ratio: Normal; FEF2575: Normal | null; PEF?: null };
  type Manoeuvre = {
    id: string;
    ts: Time;
    phase: Phase;
    value: BlowValues;
    device_value: BlowValues;
    verified: boolean;
    disagreements: (keyof BlowValues)[];
    acceptable: { FEV1: boolean; FVC: boolean };
    faults: string[];
    time_zero_s: number | null;
    expiration_s: number | null;
    graph: Graph | null;
  };
  type PhaseResult = {
    phase: Phase;
    value: BlowValues;
    verified: boolean;
    grade: { FEV1: string | null; FVC: string | null };
    acceptable_blows: number;
    complete: boolean;
    advice: string[];
    best_manoeuvre_id: string;
    reference: { gli_global_2022: Normals | null; gli_2012: Normals | null; reason: string | null };
    interpretation: { pattern: string; text: string; plain: string; caution: string | null } | null;
  };
  type Change = { litres: number; pct_of_predicted: number } | null;
  type Bronchodilator = {
    FEV1: Change;
    FVC: Change;
    significant: boolean;
    gold_grade: number | null;
  };
  type SpirometryRecord = PhaseResult & {
    id: string;
    started_at: Time;
    disagreement: boolean;
    manoeuvres: Manoeuvre[];
    post: PhaseResult | null;
    bronchodilator: Bronchodilator | null;
  };

  type Message = {
    id: string;
    author_id: string;
    author_name: string;
    author_role: Role;
    text: string;
    created_at: Time;
    unread: boolean;
  };
  type Notice = {
    id: string;
    patient_id: string;
    alert_id: string | null;
    urgent: boolean;
    title: string;
    text: string;
    created_at: Time;
    read_at: Time | null;
  };
  type Destination = {
    id: string;
    name: string;
    service: string;
    audience: string;
    user_id: string | null;
    include_health_data: boolean;
    enabled: boolean;
  };
  type Delivery = { destination_id: string; state: string; attempts: number; created_at: Time };
  type Rejected = {
    device_id: string;
    channel: string;
    at: Time;
    reason: string;
    body: string | null;
    bytes: number;
  };
  type Dropped = {
    device_id: string | null;
    name: string;
    reason: string;
    count: number;
    at: Time;
  };
  type AuditEntry = {
    at: Time;
    user_id: string;
    user_name: string | null;
    role: Role;
    action: string;
    method: string;
    path: string;
    address: string | null;
    patient_ids: string[];
    account_id: string | null;
  };
}
