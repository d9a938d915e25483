# A Keysight InfiniiVision 3000T X-Series scope, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  scope:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '+0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "KEYSIGHT TECHNOLOGIES,DSO-X 3034T,SIMULATED,07.50.2021102830"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
    properties:
      timebase:
        header: ":TIMebase:MODE"
        default: "MAIN"
        getter: {q: ":TIM:MODE?", r: "{}"}
        setter: {q: ":TIM:MODE {}"}
        specs: {type: str, valid: ["MAIN", "WIND", "XY", "ROLL"]}
        words: [MAIN, WINDow, XY, ROLL]
      range:
        header: ":TIMebase:RANGe"
        default: 0.001
        getter: {q: ":TIM:RANG?", r: "{:.6E}"}
        setter: {q: ":TIM:RANG {}"}
        specs: {type: float, min: 1.0e-8, max: 500}
      acquisition:
        header: ":ACQuire:TYPE"
        default: "NORM"
        getter: {q: ":ACQ:TYPE?", r: "{}"}
        setter: {q: ":ACQ:TYPE {}"}
        specs: {type: str, valid: ["NORM", "AVER", "HRES", "PEAK"]}
        words: [NORMal, AVERage, HRESolution, PEAK]
      source:
        header: ":WAVeform:SOURce"
        default: "CHAN1"
        getter: {q: ":WAV:SOUR?", r: "{}"}
        setter: {q: ":WAV:SOUR {}"}
        specs: {type: str, valid: ["CHAN1", "CHAN2", "CHAN3", "CHAN4"]}
        words: [CHANnel1, CHANnel2, CHANnel3, CHANnel4]
      format:
        header: ":WAVeform:FORMat"
        default: "BYTE"
        getter: {q: ":WAV:FORM?", r: "{}"}
        setter: {q: ":WAV:FORM {}"}
        specs: {type: str, valid: ["BYTE", "WORD"]}
      unsigned:
        header: ":WAVeform:UNSigned"
        default: 1
        getter: {q: ":WAV:UNS?", r: "{:d}"}
        setter: {q: ":WAV:UNS {}"}
        specs: {type: int, valid: [0, 1]}
      points_mode:
        header: ":WAVeform:POINts:MODE"
        default: "NORM"
        getter: {q: ":WAV:POIN:MODE?", r: "{}"}
        setter: {q: ":WAV:POIN:MODE {}"}
        specs: {type: str, valid: ["NORM", "MAX", "RAW"]}
        words: [NORMal, MAXimum, RAW]
      points:
        header: ":WAVeform:POINts"
        default: 1000
        getter: {q: ":WAV:POIN?", r: "{:d}"}
        setter: {q: ":WAV:POIN {}"}
        specs: {type: int, min: 100, max: 8000000}
    channels:
      inputs:
        ids: [1, 2, 3, 4]
        can_select: true
        properties:
          "on":
            header: ":CHANnel{ch_id}:DISPlay"
            default: 0
            getter: {q: ":CHAN{ch_id}:DISP?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:DISP {}"}
            specs: {type: int, valid: [0, 1]}
          scale:
            header: ":CHANnel{ch_id}:SCALe"
            default: 1
            getter: {q: ":CHAN{ch_id}:SCAL?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:SCAL {}"}
            specs: {type: float, min: 0.001, max: 100}
          probe:
            header: ":CHANnel{ch_id}:PROBe"
            default: 1
            getter: {q: ":CHAN{ch_id}:PROB?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:PROB {}"}
            specs: {type: float, min: 0.01, max: 1000}
          offset:
            header: ":CHANnel{ch_id}:OFFSet"
            default: 0
            getter: {q: ":CHAN{ch_id}:OFFS?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:OFFS {}"}
            specs: {type: float, min: -10, max: 10}
          coupling:
            header: ":CHANnel{ch_id}:COUPling"
            default: "DC"
            getter: {q: ":CHAN{ch_id}:COUP?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:COUP {}"}
            specs: {type: str, valid: ["AC", "DC"]}
          limit:
            header: ":CHANnel{ch_id}:BWLimit"
            default: 0
            getter: {q: ":CHAN{ch_id}:BWL?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:BWL {}"}
            specs: {type: int, valid: [0, 1]}
          impedance:
            header: ":CHANnel{ch_id}:IMPedance"
            default: "ONEM"
            getter: {q: ":CHAN{ch_id}:IMP?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:IMP {}"}
            specs: {type: str, valid: ["ONEM", "FIFT"]}
            words: [ONEMeg, FIFTy]
          invert:
            header: ":CHANnel{ch_id}:INVert"
            default: 0
            getter: {q: ":CHAN{ch_id}:INV?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:INV {}"}
            specs: {type: int, valid: [0, 1]}
          skew:
            header: ":CHANnel{ch_id}:PROBe:SKEW"
            default: 0
            getter: {q: ":CHAN{ch_id}:PROB:SKEW?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:PROB:SKEW {}"}
            specs: {type: float}
          unit:
            header: ":CHANnel{ch_id}:UNITs"
            default: "VOLT"
            getter: {q: ":CHAN{ch_id}:UNIT?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:UNIT {}"}
            specs: {type: str, valid: ["VOLT", "AMP"]}
            words: [AMPere]
resources:
  TCPIP::127.0.0.1::5025::SOCKET:
    device: scope
